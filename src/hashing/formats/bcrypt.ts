import { checkRange, partsOf } from '../hash-checks.ts';
import { numberParam, type Params, textParam } from '../params.ts';
import type { Scheme } from '../schemes/scheme.ts';
import type { HashFormat, HashParts } from './format.ts';

const CHECKSUM_LENGTH = 31;

// The last character of the salt and of the checksum has spare bits, which are always zero.
const SALT = /^[./A-Za-z0-9]{21}[.Oeu]$/;
const NOTATION = /^\$2[aby]\$(\d\d)\$(.{22})([./A-Za-z0-9]{30}[.CGKOSWaeimquy26])$/;
const EXPECTED = '$2a$, $2b$ or $2y$, a two-digit cost, $, then salt and checksum';

export const bcrypt: HashFormat = {
  ownTags: ['2a', '2b', '2y'],
  mark: /^\$2[aby]\$/,

  read(hash: string): HashParts {
    const [cost, salt, checksum = ''] = partsOf(hash, NOTATION, EXPECTED);
    return { digest: Buffer.from(checksum), settings: { cost, salt } };
  },

  scheme(settings: Params): Scheme {
    const cost = numberParam(settings, 'cost');
    checkRange('cost', cost, { min: 4, max: 16 });
    const salt = textParam(settings, 'salt');
    partsOf(salt, SALT, EXPECTED);

    // The three prefixes mean the same, but the library does not know $2y$.
    const setting = `$2b$${String(cost).padStart(2, '0')}$${salt}`;
    return {
      length: CHECKSUM_LENGTH,
      weak: false,
      quirk: 'first-72',
      derive: async (password) => [await deriveChecksum(password, setting)],
    };
  },
};

/** bcrypt over a text of fixed length made from the password, so that every byte of the password counts. */
export function bcryptOf(prehash: (password: Buffer) => string | Promise<string>): HashFormat {
  return {
    read: bcrypt.read,
    scheme(settings: Params): Scheme {
      const { length, weak, derive } = bcrypt.scheme(settings);
      return { length, weak, derive: async (password) => derive(Buffer.from(await prehash(password))) };
    },
  };
}

// The library's own `compare` is not constant-time, so it only hashes.
async function deriveChecksum(password: Buffer, setting: string): Promise<Buffer> {
  const { hash } = await import('bcrypt');
  return Buffer.from((await hash(password, setting)).slice(setting.length));
}
