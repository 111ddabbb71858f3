import type { Scan, Scanner } from '../scanner.ts';

/** The bytes of a byte-order mark count as space. */
const NOT_SPACE = /[^ \t\r\n\f\xef\xbb\xbf]/g;
const WORD_BYTE = /[\w$\x80-\xff]/;
const END_OF_WORD = /[^\w$\x80-\xff]/g;
const END_OF_QUOTE: Record<string, RegExp> = { "'": /['\\]/g, '"': /["\\]/g, '`': /`/g };

/** Moves to the next token and returns its first character; '' at the end of the text. */
export function* skipSpace(scanner: Scanner, onComment?: (comment: string) => void): Scan<string> {
  for (;;) {
    const next = yield* scanner.seek(NOT_SPACE);
    if (next !== '-' && next !== '/' && next !== '#') return next;
    const opening = yield* scanner.peek(3);
    const block = opening.startsWith('/*');
    if (!block && next !== '#' && !/^--(\s|-|$)/.test(opening)) return next;

    scanner.begin();
    scanner.at += block ? 2 : 1;
    const closed = yield* scanner.pass(block ? '*/' : scanner.newline);
    const comment = scanner.take();
    // Stands for a token that is cut short.
    if (block && !closed) return '/';
    onComment?.(comment ?? '');
  }
}

function* passQuoted(scanner: Scanner, quote: string, end: RegExp): Scan {
  do {
    scanner.at += 1;
    while ((yield* scanner.seek(end)) === '\\') scanner.at += 2;
    scanner.at += 1;
  } while ((yield* scanner.peek()) === quote);
}

/** A word, a string or name with its quotes, or one sign; '' at the end of the text. */
export function* readToken(scanner: Scanner): Scan<string> {
  const first = yield* skipSpace(scanner);
  if (scanner.at >= scanner.text.length) return '';
  const end = END_OF_QUOTE[first];
  scanner.begin();
  if (end) yield* passQuoted(scanner, first, end);
  else if (WORD_BYTE.test(first)) yield* scanner.seek(END_OF_WORD);
  else scanner.at += 1;
  return scanner.take() ?? first;
}

export function unquote(token: string): string {
  const quote = token.charAt(0);
  return quote === '`' || quote === '"' ? token.slice(1, -1).replaceAll(quote + quote, quote) : token;
}

/** Moves from an opening bracket past the one that closes it. False if the text ends first. */
export function* passRow(scanner: Scanner): Scan<boolean> {
  let depth = 0;
  let quote = 0;
  do {
    const { text } = scanner;
    let { at } = scanner;
    while (at < text.length) {
      const code = text.charCodeAt(at++);
      if (quote !== 0) {
        if (code === 0x5c) at += 1;
        else if (code === quote) quote = 0;
      } else if (code === 0x27 || code === 0x22) quote = code;
      else if (code === 0x28) depth += 1;
      else if (code === 0x29 && --depth === 0) {
        scanner.at = at;
        return true;
      }
    }
    scanner.at = at;
  } while (yield* scanner.more());
  return false;
}
