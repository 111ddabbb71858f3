import { checkRange, invalidHash, partsOf } from '../hash-checks.ts';
import type { LoopName } from '../loops/table.ts';
import { numberParam, type Params, textParam } from '../params.ts';
import { loopScheme } from '../schemes/loop.ts';
import type { Scheme } from '../schemes/scheme.ts';
import type { HashFormat, HashParts } from './format.ts';
import { prefixed } from './prefixed.ts';

const MD5_ROUNDS = 1000;
const DEFAULT_SHA_ROUNDS = 5000;

function checksumOf(text: string): Buffer {
  if (!/^[./0-9A-Za-z]+$/.test(text)) throw invalidHash('the checksum has a character outside ./0-9A-Za-z');
  return Buffer.from(text);
}

function saltOf(settings: Params, max: number): string {
  const salt = textParam(settings, 'salt', { min: 0, max });
  if (!/^[ -#%-~]*$/.test(salt)) throw invalidHash('the salt must be printable ASCII without $');
  return salt;
}

function md5Style(loop: LoopName): HashFormat {
  return {
    read(hash: string): HashParts {
      const [salt, checksum = ''] = partsOf(hash, /^([^$]*)\$([^$]+)$/, 'salt$checksum after the prefix');
      return { digest: checksumOf(checksum), settings: { salt } };
    },
    scheme: (settings) => loopScheme(loop, MD5_ROUNDS, saltOf(settings, 8), 22),
  };
}

function shaStyle(loop: LoopName, length: number): HashFormat {
  return {
    read(hash: string): HashParts {
      const notation = /^(?:rounds=(\d+)\$)?(?!rounds=)([^$]*)\$([^$]+)$/;
      const expected = 'salt$checksum or rounds=N$salt$checksum after the prefix';
      const [rounds = DEFAULT_SHA_ROUNDS, salt, checksum = ''] = partsOf(hash, notation, expected);
      return { digest: checksumOf(checksum), settings: { rounds, salt } };
    },

    scheme(settings: Params): Scheme {
      const rounds = numberParam(settings, 'rounds');
      checkRange('rounds', rounds, { min: 1000, max: 1_000_000 });
      return loopScheme(loop, rounds, saltOf(settings, 16), length);
    },
  };
}

export const md5Crypt = prefixed('$1$', md5Style('md5-crypt'));
export const apr1 = prefixed('$apr1$', md5Style('apr1'));
export const sha256Crypt = prefixed('$5$', shaStyle('sha256-crypt', 43));
export const sha512Crypt = prefixed('$6$', shaStyle('sha512-crypt', 86));

/** easydb keeps the checksum and the salt in two fields. */
export const easydbSha512: HashFormat = {
  params: ['salt'],
  read: (hash, params) => ({
    digest: checksumOf(hash),
    settings: { rounds: DEFAULT_SHA_ROUNDS, salt: textParam(params, 'salt', { min: 1, max: 16 }) },
  }),
  scheme: sha512Crypt.scheme,
};
