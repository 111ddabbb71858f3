import { PorticoError } from './errors.ts';

const MAX_DEPTH = 20;

function problemIn(value: unknown, depth: number): string | undefined {
  if (typeof value === 'string')
    return value.includes('\0') || !value.isWellFormed() ? 'contains a NUL or half a character' : undefined;
  if (typeof value === 'number') return Number.isFinite(value) ? undefined : 'contains a number that is too large';
  if (typeof value !== 'object' || value === null) return undefined;
  if (depth > MAX_DEPTH) return `is nested more than ${MAX_DEPTH} levels deep`;
  for (const [key, item] of Object.entries(value)) {
    const problem =
      key === '__proto__' ? 'has the key __proto__' : (problemIn(key, depth) ?? problemIn(item, depth + 1));
    if (problem) return problem;
  }
  return undefined;
}

/** Parses JSON from outside, refusing what could not be stored and read back as it was sent. */
export function parseJson(text: string, name: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (cause) {
    // The parser's own message quotes the text, which may hold a password.
    const position = /position \d+/.exec(String(cause))?.[0];
    throw new PorticoError('invalid_input', `${name} is not valid JSON${position ? `, at ${position}` : ''}.`);
  }
  const problem = problemIn(value, 1);
  if (problem) throw new PorticoError('invalid_input', `${name} ${problem}.`);
  return value;
}
