import { accepts, type Shape, shapeAt } from './shape.ts';

export interface Origin {
  /** The file and line, or the variable. */
  label: string;
  /** What a relative path written there starts from. */
  directory: string;
}

export interface WrittenText {
  kind: 'text';
  text: string;
  /** How YAML or JSON reads it, for the places where the schema names no type. */
  literal?: unknown;
  fromVariable?: boolean;
}

/** A setting as it was written, before the schema says what type it has. */
export type Written = { origin: Origin } & (
  | WrittenText
  | { kind: 'list'; items: Written[] }
  | { kind: 'group'; entries: Map<string, Written> }
  | { kind: 'unset'; commentedOut?: boolean }
  | { kind: 'refused'; reason: string }
);

const MAX_JSON_DEPTH = 32;

export function refused(origin: Origin, reason: string): Written {
  return { kind: 'refused', origin, reason };
}

function fromJson(value: unknown, origin: Origin, depth = 0): Written {
  if (depth > MAX_JSON_DEPTH) return refused(origin, `is nested more than ${MAX_JSON_DEPTH} levels deep`);
  if (value === null || value === '') return { kind: 'unset', origin };
  if (Array.isArray(value)) {
    return { kind: 'list', origin, items: value.map((item) => fromJson(item, origin, depth + 1)) };
  }
  if (typeof value !== 'object') return { kind: 'text', origin, text: String(value), literal: value };
  if (value instanceof JsonNumber) return { kind: 'text', origin, text: value.source, literal: Number(value.source) };
  const entries = Object.entries(value).map(([key, item]) => [key, fromJson(item, origin, depth + 1)] as const);
  return { kind: 'group', origin, entries: new Map(entries) };
}

/** Keeps the digits, which a long numeric id would lose as a float. */
class JsonNumber {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

function parseJson(text: string, origin: Origin): Written {
  try {
    const value: unknown = JSON.parse(text, (_key, item: unknown, context?: { source?: string }) =>
      typeof item === 'number' ? new JsonNumber(context?.source ?? String(item)) : item,
    );
    return fromJson(value, origin);
  } catch {
    // The parser's own message quotes the text.
    return refused(origin, 'is not valid JSON; keys and text need straight double quotes');
  }
}

/** Turns a variable's text into the list or group that the schema wants in its place. */
export function unpack(written: Written, shape: Shape): Written {
  if (written.kind !== 'text' || !written.fromVariable || !accepts(shape, 'list', 'group')) return written;
  const { text, origin } = written;
  if (/^\s*[[{]/.test(text)) return parseJson(text, origin);
  if (accepts(shape, 'string', 'int', 'number', 'boolean')) return written;
  if (!accepts(shape, 'list')) return refused(origin, 'must be a JSON object');
  if (!accepts(shapeAt(shape, 0), 'string', 'int', 'number', 'boolean')) return refused(origin, 'must be a JSON list');

  const parts = text.split(/[,\n]/).map((part) => part.trim());
  return { kind: 'list', origin, items: parts.filter(Boolean).map((part) => ({ kind: 'text', origin, text: part })) };
}

/** Groups merge key by key; anything else, a list too, is replaced whole. A refusal is never covered up. */
export function overlay(lower: Written | undefined, upper: Written, shape: Shape): Written {
  if (lower === undefined) return upper;
  if (upper.kind === 'unset') return lower;
  const [base, top] = [unpack(lower, shape), unpack(upper, shape)];
  if (base.kind === 'refused') return base;
  if (base.kind !== 'group' || top.kind !== 'group') return top;

  const entries = new Map(base.entries);
  for (const [key, value] of top.entries) entries.set(key, overlay(entries.get(key), value, shapeAt(shape, key)));
  return { ...base, entries };
}
