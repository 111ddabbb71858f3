import { checkRange, decodeBase64, invalidHash } from '../hash-checks.ts';
import { base64Param, numberParam, type Params } from '../params.ts';
import { SHA1, SHA256, SHA512 } from '../schemes/fast-digest.ts';
import { pbkdf2Scheme } from '../schemes/pbkdf2.ts';
import type { Scheme } from '../schemes/scheme.ts';
import type { HashFormat, HashParts } from './format.ts';

const V2 = { marker: 0, keyOffset: 17, keyBytes: 32, rounds: 1000 };
const V3 = { marker: 1, headerBytes: 13 };
const DIGESTS = [SHA1, SHA256, SHA512];
const SALT_BYTES = { min: 16, max: 128 };

/** ASP.NET Identity: a marker byte, salt, PBKDF2 key. */
export const aspnetV2: HashFormat = {
  mark: /^A[A-P][A-Za-z0-9+/]{64}==$/,

  read(hash: string): HashParts {
    const bytes = decodeBase64('hash', hash);
    if (bytes[0] !== V2.marker) throw invalidHash('the hash does not start with a version 2 marker');
    return { digest: bytes.subarray(V2.keyOffset), settings: { salt: bytes.toString('base64', 1, V2.keyOffset) } };
  },

  scheme: (settings) => pbkdf2Scheme(SHA1, V2.rounds, base64Param(settings, 'salt', SALT_BYTES), V2.keyBytes),
};

/** ASP.NET Core Identity: a marker byte, three big-endian uint32 (digest, rounds, salt length), salt, PBKDF2 key. */
export const aspnetV3: HashFormat = {
  mark: /^AQAAAA[AEI][A-Za-z0-9+/]{11,}={0,2}$/,

  read(hash: string): HashParts {
    const bytes = decodeBase64('hash', hash);
    if (bytes.length < V3.headerBytes || bytes[0] !== V3.marker) {
      throw invalidHash('the hash does not start with a version 3 header');
    }

    const saltLength = bytes.readUInt32BE(9);
    checkRange('salt length in bytes', saltLength, SALT_BYTES);
    const salt = bytes.toString('base64', V3.headerBytes, V3.headerBytes + saltLength);
    const digest = bytes.subarray(V3.headerBytes + saltLength);
    const header = { digestId: bytes.readUInt32BE(1), rounds: bytes.readUInt32BE(5) };
    return { digest, settings: { ...header, salt, length: digest.length } };
  },

  scheme(settings: Params): Scheme {
    const digestId = numberParam(settings, 'digestId');
    const algorithm = DIGESTS[digestId];
    if (!algorithm) throw invalidHash(`digest id must be from 0 to ${DIGESTS.length - 1}, but is ${digestId}`);
    const salt = base64Param(settings, 'salt', SALT_BYTES);
    return pbkdf2Scheme(algorithm, numberParam(settings, 'rounds'), salt, numberParam(settings, 'length'));
  },
};
