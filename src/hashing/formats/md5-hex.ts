import { createHash } from 'node:crypto';
import { decodeHex } from '../hash-checks.ts';
import type { HashFormat, ParsedHash } from './format.ts';

export const md5Hex: HashFormat = {
  parse(body: string): ParsedHash {
    return {
      digest: decodeHex('md5-hex', body, 16),
      weak: true,
      derive: async (password) => createHash('md5').update(password).digest(),
    };
  },
};
