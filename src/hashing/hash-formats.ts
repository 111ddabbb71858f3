import { PorticoError } from '../config/errors.ts';
import type { ParsedHash } from './formats/format.ts';
import { FORMATS, type HashFormatName } from './formats/table.ts';
import { checkRange } from './hash-checks.ts';

export const HASH_FORMAT_NAMES = Object.keys(FORMATS) as unknown as readonly [HashFormatName, ...HashFormatName[]];

export const MAX_STORED_HASH_LENGTH = 512;

export interface AdoptedHash {
  format: string;
  /** Self-describing: all that is needed to check a password. */
  stored: string;
  /** A fast digest, which must not be kept in the clear. */
  weak: boolean;
}

const NAME_BY_TAG = new Map<string, HashFormatName>(
  HASH_FORMAT_NAMES.flatMap((name) => (FORMATS[name].ownTags ?? [name]).map((tag) => [tag, name] as const)),
);

/** Validates another system's hash, without hashing anything, and returns the string to store. */
export function adoptHash(format: string, hash: string, params: Record<string, unknown> = {}): AdoptedHash {
  const name = HASH_FORMAT_NAMES.find((known) => known === format);
  // The name is not quoted: with two columns swapped, it would be the hash.
  if (!name) throw new PorticoError('invalid_input', `Unknown hash format. Known: ${HASH_FORMAT_NAMES.join(', ')}`);
  checkLength(name, hash);

  const body = FORMATS[name].toBody?.(hash, params) ?? hash;
  const stored = prefixOf(name) + body;
  return { format: name, stored, weak: parseAs(name, stored).weak };
}

/** Holds a stored string to the same bounds as `adoptHash`, since a row can be damaged after it was written. */
export function parseStoredHash(stored: string): ParsedHash {
  const name = NAME_BY_TAG.get(/^\$([^$]+)\$/.exec(stored)?.[1] ?? '');
  if (!name) throw new PorticoError('invalid_input', 'The stored hash is in no known format');
  return parseAs(name, stored);
}

function parseAs(name: HashFormatName, stored: string): ParsedHash {
  checkLength(name, stored);
  return FORMATS[name].parse(stored.slice(prefixOf(name).length));
}

function prefixOf(name: HashFormatName): string {
  return FORMATS[name].ownTags ? '' : `$${name}$`;
}

function checkLength(name: HashFormatName, text: string): void {
  checkRange(name, 'length in characters', text.length, { min: 1, max: MAX_STORED_HASH_LENGTH });
}
