import { pbkdf2 } from 'node:crypto';
import { promisify } from 'node:util';
import { checkRange, decodeBase64, invalidHash } from '../hash-checks.ts';
import type { HashFormat, ParsedHash } from './format.ts';

const NAME = 'aspnet-v3';
const MARKER = 1;
const HEADER_BYTES = 13;
const DIGESTS = ['sha1', 'sha256', 'sha512'];

// The minimum that RFC 8018 recommends. With fewer rounds PBKDF2 is little more than a salted digest.
const WEAK_BELOW_ROUNDS = 1000;

const deriveKey = promisify(pbkdf2);

/** ASP.NET Core Identity: a marker byte, three big-endian uint32 (digest, rounds, salt length), salt, PBKDF2 key. */
export const aspnetV3: HashFormat = {
  parse(body: string): ParsedHash {
    const bytes = decodeBase64(NAME, 'hash', body);
    if (bytes.length < HEADER_BYTES || bytes[0] !== MARKER) {
      throw invalidHash(NAME, 'the hash does not start with a version 3 header');
    }

    const digestId = bytes.readUInt32BE(1);
    const algorithm = DIGESTS[digestId];
    if (!algorithm) throw invalidHash(NAME, `digest id must be from 0 to ${DIGESTS.length - 1}, but is ${digestId}`);

    const rounds = bytes.readUInt32BE(5);
    checkRange(NAME, 'rounds', rounds, { min: 1, max: 2_000_000 });
    const saltLength = bytes.readUInt32BE(9);
    checkRange(NAME, 'salt length in bytes', saltLength, { min: 16, max: 128 });
    const salt = bytes.subarray(HEADER_BYTES, HEADER_BYTES + saltLength);
    const key = bytes.subarray(HEADER_BYTES + saltLength);
    checkRange(NAME, 'key length in bytes', key.length, { min: 16, max: 64 });

    return {
      digest: key,
      weak: rounds < WEAK_BELOW_ROUNDS,
      derive: (password) => deriveKey(password, salt, rounds, key.length, algorithm),
    };
  },
};
