import { scrypt } from 'node:crypto';
import { checkRange, invalidHash } from '../hash-checks.ts';
import { isCheap, type Scheme } from './scheme.ts';

export interface ScryptCost {
  N: number;
  r: number;
  p: number;
}

const MAX_MEMORY_BYTES = 256 * 1024 * 1024;

export function scryptScheme({ N, r, p }: ScryptCost, salt: Buffer, length: number): Scheme {
  checkRange('block size (r)', r, { min: 1, max: 64 });
  checkRange('parallelism (p)', p, { min: 1, max: 16 });
  // RFC 7914 wants N below 2^(16 r), and OpenSSL throws otherwise.
  checkRange('cost (N)', N, { min: 2, max: Math.min(2 ** 20, 2 ** (16 * r - 1)) });
  if (!Number.isInteger(Math.log2(N))) throw invalidHash('cost (N) must be a power of two');
  checkRange('memory in bytes', 128 * N * r, { min: 256, max: MAX_MEMORY_BYTES });
  checkRange('N times r times p', N * r * p, { min: 2, max: 2 ** 23 });
  checkRange('key length in bytes', length, { min: 16, max: 128 });

  // Node counts its working buffers against the limit too.
  const options = { N, r, p, maxmem: 2 * MAX_MEMORY_BYTES };
  return {
    length,
    weak: isCheap(4 * N * r * p),
    derive: (password) =>
      new Promise((resolve, reject) => {
        scrypt(password, salt, length, options, (error, key) => (error ? reject(error) : resolve([key])));
      }),
  };
}
