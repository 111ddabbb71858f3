import type { Quirk } from '../quirks.ts';

/** How a password becomes a digest, with salt and cost filled in and within bounds. Comparing is done elsewhere. */
export interface Scheme {
  /** Of the digest, in bytes. */
  length: number;
  /** Guessing is so cheap that the digest must not lie in a database as it is. */
  weak: boolean;
  /** Applied to the password before `derive` sees it. */
  quirk?: Quirk;
  /** The digests this password could have: one, several if the source's encoding is unknown, or none if it is refused. */
  derive(password: Buffer): Promise<Buffer[]>;
}

const WEAK_BELOW_STEPS = 10_000;

/** A step is one fast digest, or 64 bytes of memory that a memory-hard function passes over. */
export function isCheap(steps: number): boolean {
  return steps < WEAK_BELOW_STEPS;
}
