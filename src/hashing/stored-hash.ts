import { type Argon2Hash, formatArgon2, parseArgon2 } from './argon2-phc.ts';
import { FORMATS, HASH_FORMAT_NAMES, type HashFormatName } from './formats/table.ts';
import { checkingAs, checkRange, invalidHash, partsOf } from './hash-checks.ts';
import { decodeParams, encodeParams, type Params } from './params.ts';
import { type Quirk, splitQuirks, withQuirks } from './quirks.ts';
import type { Scheme } from './schemes/scheme.ts';

export const MAX_STORED_HASH_LENGTH = 4000;

const MAX_HASH_LENGTH = 512;

export interface StoredHash {
  /** Of a wrapped hash, the format inside. */
  format: HashFormatName;
  /** Cheap to guess against, and so to be sealed and wrapped. */
  weak: boolean;
  /** Those the string names. The scheme may have one more. */
  quirks: Quirk[];
  settings: Params;
  scheme: Scheme;
  /** The scheme's digest or, once wrapped, a hash of it. */
  target: { kind: 'digest'; digest: Buffer } | { kind: 'wrapped'; wrapper: Argon2Hash };
  /** The cost of the Argon2 that every guess has to go through, if the hash is `argon2` or wrapped. */
  argon2(): Argon2Hash | undefined;
}

type Body = Omit<StoredHash, 'format' | 'quirks'>;

const NAME_BY_TAG = new Map<string, HashFormatName>(
  HASH_FORMAT_NAMES.flatMap((name) => (FORMATS[name].ownTags ?? [name]).map((tag) => [tag, name] as const)),
);

/** `$<name>$<hash>`, `$<name>$<params>$<hash>` or the format's own notation, after the quirks if there are any. */
export function formatStoredHash(name: HashFormatName, quirks: Quirk[], hash: string, params: Params): string {
  const { ownTags, params: names } = FORMATS[name];
  checkHashLength(hash);
  if (ownTags) {
    // Here the hash supplies the tag, and must not pass itself off as another format.
    const prefixes = ownTags.map((tag) => `$${tag}$`);
    if (!prefixes.some((prefix) => hash.startsWith(prefix))) throw invalidHash(`expected ${prefixes.join(' or ')}`);
    return withQuirks(quirks, hash);
  }
  return withQuirks(quirks, `$${name}$${names ? `${encodeParams(params, names)}$` : ''}${hash}`);
}

/** `$wrapped$<name>$<settings>$argon2id$…`, after the quirks if there are any. */
export function formatWrappedHash({ format, quirks, settings }: StoredHash, wrapper: Argon2Hash): string {
  return withQuirks(quirks, `$wrapped$${format}$${encodeParams(settings)}${formatArgon2(wrapper)}`);
}

/** Holds a stored string to the same bounds as `adoptHash`, since a row can be damaged after it was written. */
export function parseStoredHash(stored: string): StoredHash {
  checkRange('The length of a stored hash', stored.length, { min: 0, max: MAX_STORED_HASH_LENGTH });
  const { quirks, hash } = splitQuirks(stored);
  const [prefix = '', wrapped, tag = ''] = /^(\$wrapped)?\$([^$]+)\$/.exec(hash) ?? [];
  const format = wrapped ? HASH_FORMAT_NAMES.find((name) => name === tag) : NAME_BY_TAG.get(tag);
  if (!format) throw invalidHash('The stored hash is in no known format');

  const body = !wrapped && FORMATS[format].ownTags ? hash : hash.slice(prefix.length);
  return { format, quirks, ...checkingAs(format, () => (wrapped ? parseWrapped : parseBare)(format, body)) };
}

function parseBare(name: HashFormatName, body: string): Body {
  const format = FORMATS[name];
  const [query = '', hash = ''] = format.params ? partsOf(body, /^([^$]*)\$(.*)$/s, 'parameters, $, hash') : ['', body];
  checkHashLength(hash);

  const { digest, settings } = format.read(hash, decodeParams(query));
  const scheme = format.scheme(settings);
  if (digest.length !== scheme.length) {
    throw invalidHash(`the digest must have a length of ${scheme.length}, but has ${digest.length}`);
  }
  const argon2 = (): Argon2Hash | undefined => (name === 'argon2' ? parseArgon2(hash) : undefined);
  return { weak: scheme.weak, settings, scheme, target: { kind: 'digest', digest }, argon2 };
}

function parseWrapped(name: HashFormatName, body: string): Body {
  const [query = '', phc = ''] = partsOf(body, /^([^$]*)(\$argon2id\$.*)$/s, 'settings and Argon2id in a wrapped hash');
  const settings = decodeParams(query);
  const scheme = FORMATS[name].scheme(settings);
  // Otherwise one guess could cost two slow hashes, each at its upper bound.
  if (!scheme.weak) throw invalidHash('only a weak hash is ever wrapped');
  const wrapper = parseArgon2(phc);
  return { weak: false, settings, scheme, target: { kind: 'wrapped', wrapper }, argon2: () => wrapper };
}

function checkHashLength(hash: string): void {
  checkRange('length in characters', hash.length, { min: 1, max: MAX_HASH_LENGTH });
}
