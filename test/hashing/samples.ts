import { existsSync, readFileSync } from 'node:fs';

const FIXTURES = new URL('../fixtures/hash-vectors.json', import.meta.url);
const REFERENCE = new URL('../../../shared/legacy/hash-vectors.json', import.meta.url);

const readVectors = (file) => JSON.parse(readFileSync(file, 'utf8'));

export const generatedVectors = readVectors(FIXTURES);

/** Vectors from other projects' own tests, which this repository does not carry. */
export const publishedVectors = (existsSync(REFERENCE) ? readVectors(REFERENCE) : []).filter(({ origin }) =>
  origin.startsWith('published'),
);

export const vectorOf = (format) => generatedVectors.find((vector) => vector.format === format);

const filler = (length) => Buffer.alloc(length, 7).toString('base64').replaceAll('=', '');

/** Well-formed unless told otherwise, and the hash of no known password. So are the two below. */
export function argon2Shaped({ head = 'argon2id$v=19', cost = 'm=64,t=1,p=1', salt = 16, digest = 32 } = {}) {
  return `$${head}$${cost}$${filler(salt)}$${filler(digest)}`;
}

export function bcryptShaped(head = '2b$04') {
  return `$${head}$${'e'.repeat(53)}`;
}

export function aspnetShaped({ marker = 1, digestId = 1, rounds = 1000, salt = 16, key = Buffer.alloc(32) } = {}) {
  const header = Buffer.alloc(13, marker);
  header.writeUInt32BE(digestId, 1);
  header.writeUInt32BE(rounds, 5);
  header.writeUInt32BE(salt, 9);
  return Buffer.concat([header, Buffer.alloc(salt), key]).toString('base64');
}
