import type { Argon2Settings } from './argon2-phc.ts';

/** Computes `length` bytes of raw Argon2 output on the thread pool. */
export type Argon2Engine = (password: Buffer, settings: Argon2Settings, length: number) => Promise<Buffer>;

// Both libraries number the variants as RFC 9106 does.
const VARIANT_NUMBERS = { argon2d: 0, argon2i: 1, argon2id: 2 } as const;

export async function loadRustEngine(): Promise<Argon2Engine> {
  const { hashRaw } = await import('@node-rs/argon2');
  return (password, { variant, version, memoryKib, passes, lanes, salt }, length) =>
    hashRaw(password, {
      algorithm: VARIANT_NUMBERS[variant],
      version: version === 19 ? 1 : 0,
      memoryCost: memoryKib,
      timeCost: passes,
      parallelism: lanes,
      outputLen: length,
      salt,
    });
}

export async function loadReferenceEngine(): Promise<Argon2Engine> {
  const { hash } = await import('argon2');
  return (password, { variant, version, memoryKib, passes, lanes, salt }, length) =>
    hash(password, {
      raw: true,
      type: VARIANT_NUMBERS[variant],
      version,
      memoryCost: memoryKib,
      timeCost: passes,
      parallelism: lanes,
      hashLength: length,
      salt,
    });
}

let engine: Promise<Argon2Engine> | undefined;

export async function deriveArgon2(password: Buffer, settings: Argon2Settings, length: number): Promise<Buffer> {
  // The Rust library is the faster one, but it is an optional dependency and has no build for some platforms.
  engine ??= loadRustEngine().catch(loadReferenceEngine);
  return (await engine)(password, settings, length);
}
