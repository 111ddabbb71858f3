import { MAX_COLUMNS, MAX_NESTING, ROW_TOO_LARGE, TOO_MANY_COLUMNS } from '../limits.ts';
import type { Scan, Scanner } from '../scanner.ts';

export type Parsed = { value: unknown } | { problem: string };

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const END_OF_WORD = /[\s,\]}]/g;

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Moves past one value by its quotes and brackets alone. A string that runs over a line end has lost its quote. */
export function* passValue(scanner: Scanner): Scan<'passed' | 'cut' | 'broken'> {
  if (!'{["'.includes(scanner.text.charAt(scanner.at))) {
    scanner.at += 1;
    return (yield* scanner.seek(END_OF_WORD)) ? 'passed' : 'cut';
  }
  let depth = 0;
  let inString = false;
  do {
    const { text } = scanner;
    let { at } = scanner;
    while (at < text.length) {
      const code = text.charCodeAt(at++);
      // Letters, digits and most signs.
      if ((code > 0x5d && code < 0x7b) || (code > QUOTE && code < 0x5b)) continue;
      if (inString) {
        if (code === BACKSLASH) at += 1;
        else if (code === QUOTE) inString = false;
        else if (code === 0x0a) return 'broken';
      } else if (code === QUOTE) inString = true;
      else if (code === 0x7b || code === 0x5b) depth += 1;
      else if (code === 0x7d || code === 0x5d) depth -= 1;
      if (depth === 0 && !inString) {
        scanner.at = at;
        return 'passed';
      }
    }
    scanner.at = at;
  } while (yield* scanner.more());
  return 'cut';
}

/** Reviving is slow, so it is kept for the rare value with a rounded number or a `__proto__` key. */
function inspect(value: unknown, levels: number): 'plain' | 'to-revive' | 'too-deep' {
  if (typeof value === 'number') return Math.abs(value) > Number.MAX_SAFE_INTEGER ? 'to-revive' : 'plain';
  if (typeof value !== 'object' || value === null) return 'plain';
  if (levels === 0) return 'too-deep';
  let toRevive = Object.hasOwn(value, '__proto__');
  for (const inner of Object.values(value)) {
    const finding = inspect(inner, levels - 1);
    if (finding === 'too-deep') return finding;
    toRevive ||= finding === 'to-revive';
  }
  return toRevive ? 'to-revive' : 'plain';
}

function revive(key: string, value: unknown, context?: { source?: string }): unknown {
  if (key === '__proto__') return undefined;
  const rounded = typeof value === 'number' && !Number.isSafeInteger(value) && /^-?\d+$/.test(context?.source ?? '');
  return rounded ? context?.source : value;
}

/** `text` is absent when it was too long to keep. */
export function parseValue(text: string | undefined): Parsed {
  if (text === undefined) return { problem: ROW_TOO_LARGE };
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    // The parser's own message quotes the text.
    return { problem: 'is not valid JSON' };
  }
  const finding = inspect(value, MAX_NESTING);
  if (finding === 'too-deep') return { problem: `is nested deeper than the limit of ${MAX_NESTING} levels` };
  return { value: finding === 'to-revive' ? JSON.parse(text, revive) : value };
}

/** The fields of a record, or what is wrong with it. */
export function recordOf(parsed: Parsed): Record<string, unknown> | string {
  if ('problem' in parsed) return parsed.problem;
  if (!isObject(parsed.value)) return 'is not a JSON object';
  return Object.keys(parsed.value).length > MAX_COLUMNS ? TOO_MANY_COLUMNS : parsed.value;
}
