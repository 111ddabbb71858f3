import { checkRange, decodeBase64, invalidHash, unpaddedBase64 } from './hash-checks.ts';

export const ARGON2_VARIANTS = ['argon2d', 'argon2i', 'argon2id'] as const;

export interface Argon2Settings {
  variant: (typeof ARGON2_VARIANTS)[number];
  version: 16 | 19;
  memoryKib: number;
  passes: number;
  lanes: number;
  salt: Buffer;
}

export interface Argon2Hash extends Argon2Settings {
  digest: Buffer;
}

type Argon2Cost = Pick<Argon2Settings, 'memoryKib' | 'passes' | 'lanes'>;

// Anyone who knows a login can make the server allocate what its hash asks for, once for each slot of the queue.
const MAX_MEMORY_KIB = 256 * 1024;
const MAX_WORK = MAX_MEMORY_KIB * 16;
const MIN_KIB_PER_LANE = 8;

const PHC_STRING = /^\$([^$]+)(?:\$v=(\d{1,10}))?\$([^$]+)\$([^$]+)\$([^$]+)$/;

export function parseArgon2(text: string): Argon2Hash {
  // Strings from before version 19 name no version.
  const [, name, versionText = '16', costText = '', saltText = '', digestText = ''] = PHC_STRING.exec(text) ?? [];
  const variant = ARGON2_VARIANTS.find((known) => known === name);
  if (!variant) throw invalidHash('expected $argon2id$v=19$m=…,t=…,p=…$salt$digest, or argon2i or argon2d');

  const version = Number(versionText);
  if (version !== 16 && version !== 19) throw invalidHash(`version must be 16 or 19, but is ${version}`);

  const cost = parseCost(costText);
  checkArgon2Cost(cost);
  const salt = decodeBase64('salt', saltText);
  const digest = decodeBase64('digest', digestText);
  checkArgon2Lengths(salt.length, digest.length);
  return { variant, version, ...cost, salt, digest };
}

export function formatArgon2({ variant, version, memoryKib, passes, lanes, salt, digest }: Argon2Hash): string {
  const cost = `m=${memoryKib},t=${passes},p=${lanes}`;
  return `$${variant}$v=${version}$${cost}$${unpaddedBase64(salt)}$${unpaddedBase64(digest)}`;
}

export function checkArgon2Cost({ memoryKib, passes, lanes }: Argon2Cost): void {
  checkRange('lanes (p)', lanes, { min: 1, max: 64 });
  checkRange('memory in KiB (m)', memoryKib, { min: MIN_KIB_PER_LANE * lanes, max: MAX_MEMORY_KIB });
  checkRange('passes (t)', passes, { min: 1, max: 256 });
  checkRange('memory times passes', memoryKib * passes, { min: MIN_KIB_PER_LANE, max: MAX_WORK });
}

export function checkArgon2Lengths(saltBytes: number, digestBytes: number): void {
  checkRange('salt length in bytes', saltBytes, { min: 8, max: 128 });
  checkRange('digest length in bytes', digestBytes, { min: 16, max: 128 });
}

function parseCost(text: string): Argon2Cost {
  // Libraries disagree on the order of the three.
  const sorted = text.split(',').toSorted().join(',');
  const match = /^m=(\d{1,10}),p=(\d{1,10}),t=(\d{1,10})$/.exec(sorted);
  if (!match) throw invalidHash('the parameters must be m, t and p, each a whole number given once');
  return { memoryKib: Number(match[1]), lanes: Number(match[2]), passes: Number(match[3]) };
}
