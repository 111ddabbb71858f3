import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { UTF8 } from '../encoding.ts';
import { MAX_COLUMNS } from '../limits.ts';

export type ColumnKind = 'text' | 'binary' | 'bit' | 'unknown';

/** Strings here hold one byte in each character: a dump mixes text with the raw bytes of its blobs. */
export type Literal = null | string | { binary: string };

const ESCAPED: Record<string, string> = {
  0: '\0',
  b: '\b',
  n: '\n',
  r: '\r',
  t: '\t',
  Z: '\x1a',
  '%': '\\%',
  _: '\\_',
};
const NUMBER = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;
const NOT_ASCII = /[\x80-\xff]/;
// oxlint-disable-next-line no-control-regex -- these bytes tell a blob from text
const CONTROL_BYTE = /[\0-\x08\x0e-\x1f]/;

/** The position of the quote that ends the string which opens at `start`. */
function endOfString(row: string, start: number): number {
  const quote = row.charCodeAt(start);
  let at = start + 1;
  for (; at < row.length; at += 1) {
    const code = row.charCodeAt(at);
    if (code === quote && row.charCodeAt(at + 1) !== quote) break;
    if (code === quote || code === 0x5c) at += 1;
  }
  return at;
}

function unescape(body: string, quote: string): string {
  if (!body.includes('\\') && !body.includes(quote)) return body;
  const doubled = quote.charCodeAt(0);
  let text = '';
  let from = 0;
  for (let at = 0; at < body.length; at += 1) {
    const code = body.charCodeAt(at);
    if (code !== 0x5c && code !== doubled) continue;
    const escaped = body.charAt(at + 1);
    text += body.slice(from, at) + (ESCAPED[escaped] ?? escaped);
    at += 1;
    from = at + 1;
  }
  return text + body.slice(from);
}

function fromHex(digits: string): Literal | undefined {
  if (!/^[\da-f]*$/i.test(digits)) return undefined;
  return { binary: Buffer.from(digits.length % 2 ? `0${digits}` : digits, 'hex').toString('latin1') };
}

function fromBits(digits: string): Literal | undefined {
  return /^[01]{1,64}$/.test(digits) ? BigInt(`0b${digits}`).toString() : undefined;
}

function bareLiteral(word: string): Literal | undefined {
  if (word === 'NULL') return null;
  if (word === '0' || word === '1' || NUMBER.test(word)) return word;
  const lower = word.toLowerCase().replace(/^_\w+\s+/, '');
  if (lower === 'null' || word === '\\N') return null;
  if (lower === 'true' || lower === 'false') return lower === 'true' ? '1' : '0';
  if (lower.startsWith('0x')) return fromHex(lower.slice(2));
  return lower.startsWith('0b') ? fromBits(lower.slice(2)) : undefined;
}

function quotedLiteral(before: string, body: string, after: string): Literal | undefined {
  if (before === '' && after === '') return body;
  const prefix = before.toLowerCase();
  if (prefix === 'unhex(' && after === ')') return fromHex(body);
  if (after !== '') return undefined;
  if (prefix === '_binary') return { binary: body };
  if (/^(_\w+\s+)?x$/.test(prefix)) return fromHex(body);
  if (prefix === 'b') return fromBits(body);
  return /^(n|_\w+)$/.test(prefix) ? body : undefined;
}

/** The values between the brackets of a row; nothing if one of them is an expression that only a server could work out. */
export function literalsOf(row: string): Literal[] | undefined {
  const literals: Literal[] = [];
  for (let start = 0; start <= row.length && literals.length <= MAX_COLUMNS;) {
    let at = start;
    let code = row.charCodeAt(at);
    while (at < row.length && code !== 0x2c && code !== 0x27 && code !== 0x22) code = row.charCodeAt(++at);
    const before = row.slice(start, at).trim();

    let literal: Literal | undefined;
    if (code === 0x27 || code === 0x22) {
      const end = endOfString(row, at);
      const body = unescape(row.slice(at + 1, end), row.charAt(at));
      const comma = row.indexOf(',', end);
      at = comma === -1 ? row.length : comma;
      literal = quotedLiteral(before, body, row.slice(end + 1, at).trim());
    } else literal = bareLiteral(before);
    if (literal === undefined) return undefined;
    literals.push(literal);
    start = at + 1;
  }
  return literals;
}

/** Nothing if the bytes are not text in that encoding. */
export function textOf(raw: string, encoding: string): string | undefined {
  if (!NOT_ASCII.test(raw)) return raw;
  const bytes = Buffer.from(raw, 'latin1');
  if (encoding === UTF8) return isUtf8(bytes) ? bytes.toString() : undefined;
  // MySQL reads a byte that the code page leaves out as the character of the same number.
  return iconv.decode(bytes, encoding).replaceAll('\uFFFD', (_, index: number) => raw.charAt(index));
}

/** Nothing if the value should be text and is not. */
export function valueOf(literal: Literal, kind: ColumnKind, encoding: string): string | null | undefined {
  if (literal === null) return null;
  const marked = typeof literal !== 'string';
  const raw = marked ? literal.binary : literal;
  if (kind === 'bit' && raw.length <= 8 && (marked || !/^\d+$/.test(raw))) {
    return BigInt(`0x0${Buffer.from(raw, 'latin1').toString('hex')}`).toString();
  }
  const binary = marked || kind === 'binary';
  const text = textOf(raw, binary ? UTF8 : encoding);
  if (text !== undefined) return text;
  const blob = binary || (kind === 'unknown' && CONTROL_BYTE.test(raw));
  return blob ? `0x${Buffer.from(raw, 'latin1').toString('hex')}` : undefined;
}
