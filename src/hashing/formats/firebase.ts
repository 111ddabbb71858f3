import { createCipheriv } from 'node:crypto';
import { checkRange, decodeBase64, type Range } from '../hash-checks.ts';
import { base64Param, numberParam, type Params, textParam } from '../params.ts';
import type { Scheme } from '../schemes/scheme.ts';
import { scryptScheme } from '../schemes/scrypt.ts';
import type { HashFormat } from './format.ts';

const AES_KEY_BYTES = 32;
const ZERO_IV = Buffer.alloc(16);

// Firebase's API writes the URL-safe alphabet, its command line the standard one.
const standardBase64 = (text: string): string => text.replaceAll('-', '+').replaceAll('_', '/');

function bytesParam(params: Params, name: string, bytes: Range): Buffer {
  return base64Param({ [name]: standardBase64(textParam(params, name)) }, name, bytes);
}

/** The project's signer key, encrypted under a key that scrypt makes of the password. */
export const firebaseScrypt: HashFormat = {
  params: ['salt', 'saltSeparator', 'signerKey', 'rounds', 'memCost'],
  read: (hash, settings) => ({ digest: decodeBase64('hash', standardBase64(hash)), settings }),

  scheme(settings: Params): Scheme {
    const signerKey = bytesParam(settings, 'signerKey', { min: 16, max: 128 });
    const salt = bytesParam(settings, 'salt', { min: 1, max: 128 });
    const separator = bytesParam(settings, 'saltSeparator', { min: 0, max: 16 });
    const memCost = numberParam(settings, 'memCost');
    checkRange('memCost', memCost, { min: 1, max: 20 });
    const cost = { N: 2 ** memCost, r: numberParam(settings, 'rounds'), p: 1 };
    const { weak, derive } = scryptScheme(cost, Buffer.concat([salt, separator]), AES_KEY_BYTES);

    const encrypt = (key: Buffer): Buffer => createCipheriv('aes-256-ctr', key, ZERO_IV).update(signerKey);
    return { length: signerKey.length, weak, derive: async (password) => (await derive(password)).map(encrypt) };
  },
};
