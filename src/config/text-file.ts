import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync } from 'node:fs';
import { messageOf, PorticoError, systemCodeOf } from './errors.ts';

const MAX_TEXT_MIB = 1;
export const MAX_TEXT_BYTES = MAX_TEXT_MIB * 1024 * 1024;
const LINE_FEED = 0x0a;

const READ_FAILURES: Record<string, string> = {
  ENOENT: 'does not exist',
  ENOTDIR: 'does not exist',
  EISDIR: 'is a folder, not a file',
  EACCES: 'may not be read by this user',
};

function encodingOf(bytes: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  if (!bytes.includes(0)) return 'utf-8';

  // In UTF-16 each Latin character has one NUL, always on the same side.
  const mostlyNul = (side: number): boolean =>
    bytes.filter((byte, index) => byte === 0 && index % 2 === side).length > bytes.length / 4;
  if (mostlyNul(1)) return 'utf-16le';
  return mostlyNul(0) ? 'utf-16be' : 'utf-8';
}

function firstLineNotInUtf8(bytes: Uint8Array): number {
  for (let line = 1, start = 0; ; line += 1) {
    const end = bytes.indexOf(LINE_FEED, start);
    if (end === -1 || !isUtf8(bytes.subarray(start, end))) return line;
    start = end + 1;
  }
}

function decode(bytes: Uint8Array, name: string): string {
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (cause) {
    const problem =
      encoding === 'utf-8' ? `${name}, line ${firstLineNotInUtf8(bytes)}: is not UTF-8` : `${name}: is damaged UTF-16`;
    throw new PorticoError('invalid_input', `${problem}; save it with the encoding UTF-8`, { cause });
  }
}

/** Reads UTF-8 and UTF-16, drops a byte-order mark and keeps line endings. A legacy code page is never guessed. */
export function decodeText(bytes: Uint8Array, name: string): string {
  if (bytes.length > MAX_TEXT_BYTES) {
    throw new PorticoError('too_large', `${name}: is larger than the limit of ${MAX_TEXT_MIB} MiB`);
  }
  const text = decode(bytes, name);
  if (text.includes('\0')) {
    throw new PorticoError('invalid_input', `${name}: holds NUL bytes; save it as text with the encoding UTF-8`);
  }
  // A tool that adds a mark without looking leaves two.
  return text.replace(/^\uFEFF+/, '');
}

/** Stops just past the limit without asking for the size, which a pipe does not have. */
function readBounded(path: string): Uint8Array {
  const buffer = Buffer.allocUnsafe(MAX_TEXT_BYTES + 1);
  const descriptor = openSync(path, 'r');
  try {
    let length = 0;
    while (length < buffer.length) {
      const count = readSync(descriptor, buffer, length, buffer.length - length, null);
      if (count === 0) break;
      length += count;
    }
    return buffer.subarray(0, length);
  } finally {
    closeSync(descriptor);
  }
}

/** Throws `not_found` when the file is absent. Every message starts with the path. */
export function readTextFile(path: string): string {
  let bytes: Uint8Array;
  try {
    bytes = readBounded(path);
  } catch (cause) {
    const code = systemCodeOf(cause);
    const reason = READ_FAILURES[code] ?? `cannot be read (${code || messageOf(cause)})`;
    const absent = code === 'ENOENT' || code === 'ENOTDIR';
    throw new PorticoError(absent ? 'not_found' : 'invalid_input', `${path}: ${reason}`, { cause });
  }
  return decodeText(bytes, path);
}
