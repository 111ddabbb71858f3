/**
 * A hash that has passed validation. A format only says how a password becomes a digest: comparing is done once for
 * all formats, and a digest can as well be fed to Argon2id to wrap it.
 */
export interface ParsedHash {
  digest: Buffer;
  /** True when guessing against the digest is fast, so that it must not lie in a database as it is. */
  weak: boolean;
  /** What `digest` would be for this password. Slow work belongs on the thread pool. */
  derive(password: Buffer): Promise<Buffer>;
}

/** Both methods throw `invalidHash` for what they cannot accept, and neither does any hashing. */
export interface HashFormat {
  /** For a format with a notation of its own, what may stand between its first two `$`. Others are `$<name>$<body>`. */
  ownTags?: readonly string[];
  /**
   * Folds what a source keeps beside the hash (a salt, a login) into the body, and settles its spelling.
   * Without this method the body is the hash as it came.
   */
  toBody?(hash: string, params: Record<string, unknown>): string;
  /** Checks the shape and the cost of a body. With `ownTags`, the body is the whole stored string. */
  parse(body: string): ParsedHash;
}
