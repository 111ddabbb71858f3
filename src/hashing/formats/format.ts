import type { Params } from '../params.ts';
import type { Scheme } from '../schemes/scheme.ts';

export interface HashParts {
  digest: Buffer;
  /** All that `scheme` needs, as text and numbers. A wrapped hash keeps it, so it must say nothing of the password. */
  settings: Params;
}

/** Every method throws `invalidHash` for what it cannot accept, and none does slow work. */
export interface HashFormat {
  /** For a format stored in its own notation, what may stand between its first two `$`. Others get `$<name>$` in front. */
  ownTags?: readonly string[];
  /** Tells a hash that describes itself from all others, damaged or not. */
  mark?: RegExp;
  /** The names of what a source keeps beside the hash, such as a salt or a login. */
  params?: readonly string[];
  /** What to store, if not the hash as it came. */
  normalise?(hash: string): string;
  /** Takes a hash apart. */
  read(hash: string, params: Params): HashParts;
  /** Holds the settings to their bounds, whether they come from `read` or out of a wrapped hash. */
  scheme(settings: Params): Scheme;
}
