import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { PorticoError } from '../../config/errors.ts';
import { truncated, unreadable } from './failures.ts';

export const UTF8 = 'utf-8';

const UNICODE_NAMES: Record<string, string> = {
  utf8: UTF8,
  utf8mb3: UTF8,
  utf8mb4: UTF8,
  utf8sig: UTF8,
  utf16: 'utf-16le',
  utf16le: 'utf-16le',
  utf16be: 'utf-16be',
};

/** The encoding that the first bytes give away: by a byte-order mark, or by the NUL that UTF-16 pairs with a letter. */
export function evidentEncoding(head: Buffer): string | undefined {
  const mark = head.toString('hex', 0, 3);
  if (mark === 'efbbbf') return UTF8;
  if (mark.startsWith('fffe')) return 'utf-16le';
  if (mark.startsWith('feff')) return 'utf-16be';

  const start = head.subarray(0, 512);
  const nulShare = (side: number): number =>
    start.filter((byte, index) => byte === 0 && index % 2 === side).length / start.length;
  const lean = nulShare(1) - nulShare(0);
  if (Math.abs(lean) > 0.2) return lean > 0 ? 'utf-16le' : 'utf-16be';
  return undefined;
}

export function knownEncoding(label: string): string | undefined {
  const key = label.toLowerCase().replaceAll(/[^a-z\d]/g, '');
  if (['base64', 'hex', 'binary', 'constructor'].includes(key)) return undefined;
  return UNICODE_NAMES[key] ?? (iconv.encodingExists(key) ? key : undefined);
}

export function chosenEncoding(label: string): string {
  const encoding = knownEncoding(label);
  if (encoding) return encoding;
  throw new PorticoError('invalid_input', `--encoding: ${label} is not known; try utf-8, windows-1252 or shift_jis`);
}

function isUnicode(encoding: string): boolean {
  return encoding.startsWith('utf-');
}

export function isSingleByte(encoding: string): boolean {
  const upperHalf = Buffer.from(Array.from({ length: 128 }, (_, index) => 128 + index));
  const pairs = Buffer.from([...upperHalf].flatMap((byte) => [byte, 0x5c, byte, 0xa1]));
  return !encoding.startsWith('utf') && iconv.decode(pairs, encoding).length === pairs.length;
}

/** For the start of a file, which may stop inside a character. */
export function decodeLeniently(bytes: Buffer, encoding: string): string {
  return iconv.decode(bytes, encoding).replace(/^\uFEFF+/, '');
}

export async function* decode(chunks: AsyncIterable<Buffer>, encoding: string, name: string): AsyncGenerator<string> {
  if (!isUnicode(encoding)) {
    const decoder = iconv.getDecoder(encoding);
    for await (const chunk of chunks) yield decoder.write(chunk);
    if (decoder.end()) throw truncated(name, 'it ends inside a character');
    return;
  }
  const decoder = new TextDecoder(encoding, { fatal: true });
  const next = (chunk?: Buffer): string => {
    try {
      return decoder.decode(chunk, { stream: chunk !== undefined });
    } catch (cause) {
      if (!chunk) throw truncated(name, 'it ends inside a character, unless it needs --encoding');
      throw unreadable(name, `is damaged ${encoding.toUpperCase()}; save it with the encoding UTF-8`, cause);
    }
  };
  for await (const chunk of chunks) yield next(chunk);
  next();
}

/** The length without a last character that the next chunk may continue. */
function lengthOfWholeCharacters(bytes: Buffer): number {
  for (let back = 1; back <= 3; back += 1) {
    const byte = bytes.at(-back) ?? 0;
    if (byte < 0x80) break;
    if (byte >= 0xc0) return bytes.length - back;
  }
  return bytes.length;
}

export async function firstLineNotInUtf8(chunks: AsyncIterable<Buffer>, newline: string): Promise<number | undefined> {
  const lineEnd = newline.charCodeAt(0);
  let line = 1;
  let carried: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const joined = carried.length > 0 ? Buffer.concat([carried, chunk]) : chunk;
    const bytes = joined.subarray(0, lengthOfWholeCharacters(joined));
    carried = joined.subarray(bytes.length);
    const valid = isUtf8(bytes);
    for (let start = 0, end = bytes.indexOf(lineEnd); end !== -1; end = bytes.indexOf(lineEnd, start)) {
      if (!valid && !isUtf8(bytes.subarray(start, end))) return line;
      line += 1;
      start = end + 1;
    }
    if (!valid) return line;
  }
  return undefined;
}

export function notUtf8(name: string, line: number): PorticoError {
  const advice = 'name its encoding, as in --encoding windows-1252, or save it with the encoding UTF-8';
  return unreadable(`${name}, line ${line}`, `is not UTF-8; ${advice}`);
}
