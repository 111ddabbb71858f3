import { randomBytes, timingSafeEqual } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { PorticoError } from '../config/errors.ts';
import { deriveArgon2 } from './argon2-engine.ts';
import { type Argon2Settings, checkArgon2Cost, formatArgon2, parseArgon2 } from './argon2-phc.ts';
import { BoundedQueue } from './bounded-queue.ts';
import type { ParsedHash } from './formats/format.ts';
import { parseStoredHash } from './hash-formats.ts';
import { hashingConcurrency } from './hashing-concurrency.ts';

export const MAX_PASSWORD_BYTES = 1024;

const SALT_BYTES = 16;
const DIGEST_BYTES = 32;
const MAX_WAITING = 256;
const STAND_IN_PASSWORD = Buffer.from('stand-in');

/** `outdated` is a right password on a hash that should now be replaced. */
export type Verdict =
  | { kind: 'right' }
  | { kind: 'outdated' }
  | { kind: 'wrong' }
  | { kind: 'unreadable'; reason: string };

/** Both methods reject with `busy` when too many calls are waiting. */
export interface Hasher {
  /** Rejects with `invalid_input` a password that `verify` would never accept. */
  hash(password: string): Promise<string>;
  /** Pass `undefined` when there is no account or no password: the refusal then costs as much as any other. */
  verify(stored: string | undefined, password: string): Promise<Verdict>;
}

type Policy = Omit<Argon2Settings, 'salt'>;

export function createHasher(cost: { memoryMib: number; passes: number }): Hasher {
  const memoryKib = cost.memoryMib * 1024;
  const policy: Policy = { variant: 'argon2id', version: 19, memoryKib, passes: cost.passes, lanes: 1 };
  checkArgon2Cost(policy);

  const concurrency = hashingConcurrency(availableParallelism(), process.env.UV_THREADPOOL_SIZE);
  const queue = new BoundedQueue({ concurrency, waiting: MAX_WAITING });

  return {
    async hash(password: string): Promise<string> {
      const problem = passwordProblem(password);
      if (problem) throw new PorticoError('invalid_input', problem);
      return queue.run(() => hashUnder(policy, Buffer.from(password)));
    },

    verify(stored: string | undefined, password: string): Promise<Verdict> {
      // A single turn in the queue, stand-in work included: a second wait would set some accounts apart under load.
      return queue.run(() => verifyUnder(policy, stored, password));
    },
  };
}

async function hashUnder(policy: Policy, password: Buffer): Promise<string> {
  const settings = { ...policy, salt: randomBytes(SALT_BYTES) };
  return formatArgon2({ ...settings, digest: await deriveArgon2(password, settings, DIGEST_BYTES) });
}

async function verifyUnder(policy: Policy, stored: string | undefined, password: string): Promise<Verdict> {
  if (stored === undefined) return afterStandInWork(policy, { kind: 'wrong' });

  let parsed: ParsedHash;
  try {
    parsed = parseStoredHash(stored);
  } catch (error) {
    if (!(error instanceof PorticoError)) throw error;
    return afterStandInWork(policy, { kind: 'unreadable', reason: error.message });
  }
  if (passwordProblem(password)) return afterStandInWork(policy, { kind: 'wrong' });

  const current = meetsPolicy(policy, stored);
  if (await matches(parsed, Buffer.from(password))) return { kind: current ? 'right' : 'outdated' };
  return current ? { kind: 'wrong' } : afterStandInWork(policy, { kind: 'wrong' });
}

/** Keeps a refusal from being cheaper than a wrong password on a current hash. */
async function afterStandInWork(policy: Policy, refusal: Verdict): Promise<Verdict> {
  await hashUnder(policy, STAND_IN_PASSWORD);
  return refusal;
}

async function matches({ digest, derive }: ParsedHash, password: Buffer): Promise<boolean> {
  const derived = await derive(password);
  // Two empty buffers are equal, so a format that let an empty digest through would match every password.
  return digest.length > 0 && derived.length === digest.length && timingSafeEqual(derived, digest);
}

function meetsPolicy(policy: Policy, stored: string): boolean {
  if (!stored.startsWith(`$${policy.variant}$`)) return false;
  const { version, memoryKib, passes } = parseArgon2(stored);
  return version === policy.version && memoryKib >= policy.memoryKib && passes >= policy.passes;
}

function passwordProblem(password: string): string | undefined {
  if (password === '') return 'A password cannot be empty';
  // bcrypt and PBKDF2 cannot tell a run of NULs from the empty password, whose hash some guest accounts carry.
  if (password.startsWith('\0')) return 'A password cannot start with a NUL character';
  if (Buffer.byteLength(password) > MAX_PASSWORD_BYTES)
    return `A password can have at most ${MAX_PASSWORD_BYTES} bytes`;
  return undefined;
}
