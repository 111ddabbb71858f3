import { checkRange, MAX_PASSWORD_BYTES } from '../hash-checks.ts';
import { digestOf, fastDigest, SHA256 } from '../schemes/fast-digest.ts';
import type { HashFormat } from './format.ts';
import { hexFormat } from './hex-digests.ts';

/** Kept as a digest from the start, since even a sealed password would show its length. */
export const plaintext: HashFormat = {
  ...hexFormat(() => fastDigest(SHA256)),

  normalise(password: string): string {
    checkRange('length in bytes', Buffer.byteLength(password), { min: 1, max: MAX_PASSWORD_BYTES });
    return digestOf(SHA256, password).toString('hex');
  },
};
