import { decodeHex, invalidHash, partsOf } from '../hash-checks.ts';
import { digestOf, SHA1 } from '../schemes/fast-digest.ts';
import type { HashFormat, HashParts } from './format.ts';

const OLD_BYTES = 8;
const OLD_OF_NOTHING = oldDigest(Buffer.alloc(0));

export const mysql41: HashFormat = {
  mark: /^\*[0-9a-f]{40}$/i,

  read(hash: string): HashParts {
    const [hex = ''] = partsOf(hash, /^\*(.*)$/, '* and 40 hex digits');
    return { digest: decodeHex(hex, SHA1.length), settings: {} };
  },

  scheme: () => ({
    length: SHA1.length,
    weak: true,
    derive: async (password) => [digestOf(SHA1, digestOf(SHA1, password))],
  }),
};

export const mysql323: HashFormat = {
  read(hash: string): HashParts {
    const digest = decodeHex(hash, OLD_BYTES);
    // Other passwords with a given digest can be computed, so refusing the empty one at sign-in is not enough.
    if (digest.equals(OLD_OF_NOTHING)) throw invalidHash('this is the hash of the empty password');
    return { digest, settings: {} };
  },

  scheme: () => ({
    length: OLD_BYTES,
    weak: true,
    quirk: 'no-blanks',
    derive: async (password) => [oldDigest(password)],
  }),
};

function oldDigest(password: Buffer): Buffer {
  let first = 1_345_345_333;
  let second = 0x12_34_56_71;
  let sum = 7;
  for (const byte of password) {
    first ^= ((first & 63) + sum) * byte + (first << 8);
    second = (second + ((second << 8) ^ first)) | 0;
    sum += byte;
  }

  const digest = Buffer.alloc(OLD_BYTES);
  digest.writeUInt32BE(first & 0x7f_ff_ff_ff, 0);
  digest.writeUInt32BE(second & 0x7f_ff_ff_ff, 4);
  return digest;
}
