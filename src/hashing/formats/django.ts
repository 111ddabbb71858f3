import { decodeBase64, decodeHex, partsOf } from '../hash-checks.ts';
import { numberParam, type Params, textParam } from '../params.ts';
import { type Algorithm, digestOf, fastDigest, MD5, SHA1, SHA256 } from '../schemes/fast-digest.ts';
import { pbkdf2Scheme } from '../schemes/pbkdf2.ts';
import type { Scheme } from '../schemes/scheme.ts';
import { scryptScheme } from '../schemes/scrypt.ts';
import { argon2 } from './argon2.ts';
import { bcrypt, bcryptOf } from './bcrypt.ts';
import type { HashFormat, HashParts } from './format.ts';
import { prefixed } from './prefixed.ts';

const SCRYPT_KEY_BYTES = 64;

// Django's unsalted hashers write an empty salt.
const saltOf = (settings: Params): Buffer => Buffer.from(textParam(settings, 'salt', { min: 0, max: 128 }));

function pbkdf2With(algorithm: Algorithm): HashFormat {
  return {
    read(hash: string): HashParts {
      const [rounds, salt, key = ''] = partsOf(hash, /^(\d+)\$([^$]+)\$([^$]+)$/, 'rounds$salt$key after the name');
      return { digest: decodeBase64('key', key), settings: { rounds, salt } };
    },
    scheme: (settings) => pbkdf2Scheme(algorithm, numberParam(settings, 'rounds'), saltOf(settings), algorithm.length),
  };
}

function salted(algorithm: Algorithm): HashFormat {
  return {
    read(hash: string): HashParts {
      const [salt, hex = ''] = partsOf(hash, /^([^$]*)\$([^$]+)$/, 'salt$digest after the name');
      return { digest: decodeHex(hex, algorithm.length), settings: { salt } };
    },
    scheme: (settings) => fastDigest(algorithm, saltOf(settings)),
  };
}

const scrypt: HashFormat = {
  read(hash: string): HashParts {
    const notation = /^(\d+)\$([^$]+)\$(\d+)\$(\d+)\$([^$]+)$/;
    const [N, salt, r, p, key = ''] = partsOf(hash, notation, 'N$salt$r$p$key after the name');
    return { digest: decodeBase64('key', key), settings: { N, r, p, salt } };
  },

  scheme(settings: Params): Scheme {
    const cost = { N: numberParam(settings, 'N'), r: numberParam(settings, 'r'), p: numberParam(settings, 'p') };
    return scryptScheme(cost, saltOf(settings), SCRYPT_KEY_BYTES);
  },
};

const bcryptSha256 = bcryptOf((password) => digestOf(SHA256, password).toString('hex'));

export const djangoPbkdf2Sha256 = prefixed('pbkdf2_sha256$', pbkdf2With(SHA256));
export const djangoPbkdf2Sha1 = prefixed('pbkdf2_sha1$', pbkdf2With(SHA1));
export const djangoArgon2: HashFormat = { ...prefixed('argon2', argon2), mark: /^argon2\$/ };
export const djangoBcrypt = prefixed('bcrypt$', bcrypt);
export const djangoBcryptSha256 = prefixed('bcrypt_sha256$', bcryptSha256);
export const djangoScrypt = prefixed('scrypt$', scrypt);
export const djangoMd5 = prefixed('md5$', salted(MD5));
export const djangoSha1 = prefixed('sha1$', salted(SHA1));
