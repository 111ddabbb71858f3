import { deriveArgon2 } from '../argon2-engine.ts';
import { ARGON2_VARIANTS, checkArgon2Cost, checkArgon2Lengths, formatArgon2, parseArgon2 } from '../argon2-phc.ts';
import { decodeBase64 } from '../hash-checks.ts';
import { choiceParam, numberParam, type Params, textParam } from '../params.ts';
import { isCheap, type Scheme } from '../schemes/scheme.ts';
import type { HashFormat, HashParts } from './format.ts';

const VARIANTS = { id: 'argon2id', i: 'argon2i', d: 'argon2d' } as const;
const VERSIONS = { '1.0': 16, '1.3': 19 } as const;
const STEPS_PER_KIB = 16;

export const argon2: HashFormat = {
  ownTags: ARGON2_VARIANTS,
  mark: /^\$argon2(?:id|i|d)\$/,
  normalise: (hash) => formatArgon2(parseArgon2(hash)),

  read(hash: string): HashParts {
    const { digest, variant, version, memoryKib, passes, lanes, salt } = parseArgon2(hash);
    const kind = { type: variant.slice('argon2'.length), version: version === 19 ? '1.3' : '1.0' };
    const cost = { memory: memoryKib, passes, lanes };
    return { digest, settings: { ...kind, ...cost, salt: salt.toString('base64'), length: digest.length } };
  },

  scheme(settings: Params): Scheme {
    const chosen = {
      variant: choiceParam(settings, 'type', VARIANTS),
      version: choiceParam(settings, 'version', VERSIONS),
      memoryKib: numberParam(settings, 'memory'),
      passes: numberParam(settings, 'passes'),
      lanes: numberParam(settings, 'lanes'),
      salt: decodeBase64('salt', textParam(settings, 'salt')),
    };
    const length = numberParam(settings, 'length');
    checkArgon2Cost(chosen);
    checkArgon2Lengths(chosen.salt.length, length);
    return {
      length,
      weak: isCheap(chosen.memoryKib * chosen.passes * STEPS_PER_KIB),
      derive: async (password) => [await deriveArgon2(password, chosen, length)],
    };
  },
};
