import { MD5, SHA512 } from '../schemes/fast-digest.ts';
import { phpassChecksum } from './phpass.ts';
import { md5Checksum, sha256Checksum, sha512Checksum } from './unix-crypt.ts';

const DRUPAL_CHECKSUM_LENGTH = 43;

/** These block their thread, so only the worker calls them. */
export const LOOPS = {
  phpass: (...input) => phpassChecksum(MD5, ...input),
  drupal7: (...input) => phpassChecksum(SHA512, ...input).slice(0, DRUPAL_CHECKSUM_LENGTH),
  'md5-crypt': (...input) => md5Checksum('$1$', ...input),
  apr1: (...input) => md5Checksum('$apr1$', ...input),
  'sha256-crypt': sha256Checksum,
  'sha512-crypt': sha512Checksum,
} satisfies Record<string, (password: Buffer, salt: string, rounds: number) => string>;

export type LoopName = keyof typeof LOOPS;

export interface LoopJob {
  loop: LoopName;
  password: Uint8Array;
  salt: string;
  rounds: number;
}
