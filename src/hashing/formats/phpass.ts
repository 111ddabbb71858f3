import { checkRange, partsOf } from '../hash-checks.ts';
import { CRYPT64 } from '../loops/crypt64.ts';
import { choiceParam, numberParam, type Params, textParam } from '../params.ts';
import { digestOf, MD5 } from '../schemes/fast-digest.ts';
import { loopScheme } from '../schemes/loop.ts';
import type { Scheme } from '../schemes/scheme.ts';
import type { HashFormat, HashParts } from './format.ts';

const PHPASS = /^\$[PH]\$([./0-9A-Za-z])([!-~]{8})([./0-9A-Za-z]{21}[./01])$/;
const DRUPAL = /^(U?)\$([SPH])\$([./0-9A-Za-z])([!-~]{8})([./0-9A-Za-z]+)$/;

const LOOPS = {
  md5: { loop: 'phpass', length: 22 },
  sha512: { loop: 'drupal7', length: 43 },
} as const;

const INPUTS: Record<string, (password: Buffer) => Buffer> = {
  password: (password) => password,
  'md5-hex': (password) => Buffer.from(digestOf(MD5, password).toString('hex')),
};

function stretched({ loop, length }: (typeof LOOPS)[keyof typeof LOOPS], settings: Params): Scheme {
  const cost = numberParam(settings, 'cost');
  checkRange('cost', cost, { min: 7, max: 20 });
  return loopScheme(loop, 2 ** cost, textParam(settings, 'salt', { min: 8, max: 8 }), length);
}

export const phpass: HashFormat = {
  mark: /^\$[PH]\$/,

  read(hash: string): HashParts {
    const [cost = '', salt, checksum = ''] = partsOf(hash, PHPASS, '$P$ or $H$, then cost, salt and checksum');
    return { digest: Buffer.from(checksum), settings: { cost: CRYPT64.indexOf(cost), salt } };
  },

  scheme: (settings) => stretched(LOOPS.md5, settings),
};

/** A leading U marks a hash made from Drupal 6's MD5 digest. Drupal reads phpass's own two prefixes as well. */
export const drupal7: HashFormat = {
  mark: /^(?:\$S|U\$[SPH])\$/,

  read(hash: string): HashParts {
    const expected = '$S$ or U$S$, then cost, salt and checksum';
    const [updated, tag, cost = '', salt, checksum = ''] = partsOf(hash, DRUPAL, expected);
    const kind = { algorithm: tag === 'S' ? 'sha512' : 'md5', input: updated ? 'md5-hex' : 'password' };
    return { digest: Buffer.from(checksum), settings: { ...kind, cost: CRYPT64.indexOf(cost), salt } };
  },

  scheme(settings: Params): Scheme {
    const inputFor = choiceParam(settings, 'input', INPUTS);
    const scheme = stretched(choiceParam(settings, 'algorithm', LOOPS), settings);
    return { ...scheme, derive: (password) => scheme.derive(inputFor(password)) };
  },
};
