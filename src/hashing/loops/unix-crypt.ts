import { type Algorithm, digestOf, MD5, SHA256, SHA512 } from '../schemes/fast-digest.ts';
import { encodeCrypt64 } from './crypt64.ts';

const NOTHING = Buffer.alloc(0);
const NUL = Buffer.alloc(1);

const MD5_ORDER = [12, 6, 0, 13, 7, 1, 14, 8, 2, 15, 9, 3, 5, 10, 4, 11];
const SHA256_ORDER = [...interleaved(10, 2), 30, 31];
const SHA512_ORDER = [...interleaved(21, 1), 63];

/** SHA-crypt writes one byte from each third of the digest at a time, and the third that leads moves on by `turn`. */
function interleaved(third: number, turn: number): number[] {
  const groups = Array.from({ length: third }, (_, group) => group);
  return groups.flatMap((group) => [2, 1, 0].map((place) => group + third * ((place + group * turn) % 3)));
}

/** One part for each bit of `length`, the lowest first. */
function byBitsOf(length: number, set: Buffer, clear: Buffer): Buffer[] {
  const parts = [];
  for (let rest = length; rest > 0; rest >>= 1) parts.push(rest & 1 ? set : clear);
  return parts;
}

/** The rounds, which SHA-crypt took over unchanged from the MD5 crypt. */
function stretch(algorithm: Algorithm, start: Buffer, password: Buffer, salt: Buffer, rounds: number): Buffer {
  let digest = start;
  for (let round = 0; round < rounds; round += 1) {
    const [first, last] = round % 2 ? [password, digest] : [digest, password];
    digest = digestOf(algorithm, first, round % 3 ? salt : NOTHING, round % 7 ? password : NOTHING, last);
  }
  return digest;
}

export function md5Checksum(prefix: string, password: Buffer, salt: string, rounds: number): string {
  const alternate = Buffer.alloc(password.length, digestOf(MD5, password, salt, password));
  const bits = byBitsOf(password.length, NUL, password.subarray(0, 1));
  const start = digestOf(MD5, password, prefix, salt, alternate, ...bits);
  return encodeCrypt64(stretch(MD5, start, password, Buffer.from(salt), rounds), MD5_ORDER);
}

function shaDigest(algorithm: Algorithm, password: Buffer, salt: string, rounds: number): Buffer {
  const alternate = digestOf(algorithm, password, salt, password);
  const bits = byBitsOf(password.length, alternate, password);
  const start = digestOf(algorithm, password, salt, Buffer.alloc(password.length, alternate), ...bits);

  const passwordDigest = digestOf(algorithm, Buffer.alloc(password.length ** 2, password));
  const saltDigest = digestOf(algorithm, salt.repeat(16 + start.readUInt8(0)));
  const passwordStandIn = Buffer.alloc(password.length, passwordDigest);
  return stretch(algorithm, start, passwordStandIn, saltDigest.subarray(0, salt.length), rounds);
}

export function sha256Checksum(password: Buffer, salt: string, rounds: number): string {
  return encodeCrypt64(shaDigest(SHA256, password, salt, rounds), SHA256_ORDER);
}

export function sha512Checksum(password: Buffer, salt: string, rounds: number): string {
  return encodeCrypt64(shaDigest(SHA512, password, salt, rounds), SHA512_ORDER);
}
