import { pbkdf2 } from 'node:crypto';
import { promisify } from 'node:util';
import { checkRange } from '../hash-checks.ts';
import type { Algorithm } from './fast-digest.ts';
import { isCheap, type Scheme } from './scheme.ts';

const deriveKey = promisify(pbkdf2);

export function pbkdf2Scheme(algorithm: Algorithm, rounds: number, salt: Buffer, length: number): Scheme {
  checkRange('rounds', rounds, { min: 1, max: 5_000_000 });
  checkRange('key length in bytes', length, { min: 16, max: 64 });
  // Each block of the key costs the server all the rounds again, while a guesser needs only the first.
  checkRange('rounds times key blocks', rounds * Math.ceil(length / algorithm.length), { min: 1, max: 8_000_000 });

  return {
    length,
    weak: isCheap(rounds),
    derive: async (password) => [await deriveKey(password, salt, rounds, length, algorithm.name)],
  };
}
