import { decodeBase64, decodeHex } from '../hash-checks.ts';
import { choiceParam, type Params } from '../params.ts';
import { digestOf, MD5 } from '../schemes/fast-digest.ts';
import type { Scheme } from '../schemes/scheme.ts';
import type { HashFormat, HashParts } from './format.ts';

const ENCODINGS: Record<string, BufferEncoding> = { 'UTF-8': 'utf8', 'UTF-16LE': 'utf16le' };
const BASE64_LENGTH = 24;

/** ERP.net does not document its MD5. The hash shows whether it is hex or Base64; the text encoding has to be tried. */
export const erpnetMd5: HashFormat = {
  params: ['textEncoding'],

  read(hash: string, settings: Params): HashParts {
    const digest = hash.length <= BASE64_LENGTH ? decodeBase64('digest', hash) : decodeHex(hash, MD5.length);
    return { digest, settings };
  },

  scheme(settings: Params): Scheme {
    const known = settings.textEncoding !== undefined;
    const encodings = known ? [choiceParam(settings, 'textEncoding', ENCODINGS)] : Object.values(ENCODINGS);
    return {
      length: MD5.length,
      weak: true,
      derive: async (password) => encodings.map((name) => digestOf(MD5, Buffer.from(password.toString(), name))),
    };
  },
};
