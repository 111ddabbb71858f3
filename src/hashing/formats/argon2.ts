import { deriveArgon2 } from '../argon2-engine.ts';
import { ARGON2_VARIANTS, formatArgon2, parseArgon2 } from '../argon2-phc.ts';
import type { HashFormat, ParsedHash } from './format.ts';

export const argon2: HashFormat = {
  ownTags: ARGON2_VARIANTS,

  toBody(hash: string): string {
    return formatArgon2(parseArgon2(hash));
  },

  parse(body: string): ParsedHash {
    const { digest, ...settings } = parseArgon2(body);
    return { digest, weak: false, derive: (password) => deriveArgon2(password, settings, digest.length) };
  },
};
