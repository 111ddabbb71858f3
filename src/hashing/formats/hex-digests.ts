import { decodeHex } from '../hash-checks.ts';
import { choiceParam, type Params } from '../params.ts';
import { type Algorithm, fastDigest, MD5, SHA1, SHA256, SHA512 } from '../schemes/fast-digest.ts';
import type { Scheme } from '../schemes/scheme.ts';
import type { HashFormat } from './format.ts';

const SHA_VERSIONS: Record<string, Algorithm> = {
  sha1: SHA1,
  sha224: { name: 'sha224', length: 28 },
  sha256: SHA256,
  sha384: { name: 'sha384', length: 48 },
  'sha512/224': { name: 'sha512-224', length: 28 },
  'sha512/256': { name: 'sha512-256', length: 32 },
  sha512: SHA512,
  'sha3-224': { name: 'sha3-224', length: 28 },
  'sha3-256': { name: 'sha3-256', length: 32 },
  'sha3-384': { name: 'sha3-384', length: 48 },
  'sha3-512': { name: 'sha3-512', length: 64 },
};

/** A hash that is only hex digits. Whatever else is needed comes in the parameters named. */
export function hexFormat(scheme: (params: Params) => Scheme, params?: readonly string[]): HashFormat {
  return { params, scheme, read: (hash, settings) => ({ digest: decodeHex(hash, scheme(settings).length), settings }) };
}

export const md5Hex = hexFormat(() => fastDigest(MD5));

export const shaHex = hexFormat((params) => fastDigest(choiceParam(params, 'version', SHA_VERSIONS)), ['version']);
