import { decodeBase64, partsOf } from '../hash-checks.ts';
import { base64Param } from '../params.ts';
import { fastDigest, SHA1 } from '../schemes/fast-digest.ts';
import type { HashFormat, HashParts } from './format.ts';

export const ldapSha: HashFormat = {
  mark: /^\{SHA\}/i,

  read(hash: string): HashParts {
    const [text = ''] = partsOf(hash, /^\{SHA\}(.+)$/i, '{SHA} and Base64');
    return { digest: decodeBase64('hash', text), settings: {} };
  },

  scheme: () => fastDigest(SHA1),
};

export const ldapSsha: HashFormat = {
  mark: /^\{SSHA\}/i,

  read(hash: string): HashParts {
    const [text = ''] = partsOf(hash, /^\{SSHA\}(.+)$/i, '{SSHA} and Base64');
    const bytes = decodeBase64('hash', text);
    return { digest: bytes.subarray(0, SHA1.length), settings: { salt: bytes.toString('base64', SHA1.length) } };
  },

  scheme: (settings) => fastDigest(SHA1, '', base64Param(settings, 'salt', { min: 1, max: 128 })),
};
