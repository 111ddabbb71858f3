import { randomBytes } from 'node:crypto';
import { crc32 } from 'node:zlib';

const PREFIX = 'ptk_';
const SHAPE = /^ptk_[\da-f]{72}$/;

function withChecksum(body: string): string {
  return body + crc32(body).toString(16).padStart(8, '0');
}

/** The prefix lets a secret scanner spot a key, and the checksum lets it, and us, dismiss a false one offline. */
export function generateAccessKey(): string {
  return withChecksum(PREFIX + randomBytes(32).toString('hex'));
}

export function isAccessKey(text: string): boolean {
  return SHAPE.test(text) && withChecksum(text.slice(0, -8)) === text;
}

/** Enough of a key to recognise it in a list. */
export function hintOf(key: string): string {
  return `${key.slice(0, PREFIX.length + 6)}…`;
}
