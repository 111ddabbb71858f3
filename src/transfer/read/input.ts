export type Container = 'sql' | 'delimited' | 'json' | 'ndjson' | 'htpasswd';

/** The table of the one record that holds a JSON document's other top-level values. */
export const DOCUMENT = '$document';

interface Placed {
  /**
   * The SQL table, or the top-level JSON key whose array holds the record. Empty for a bare array, NDJSON and
   * delimited text.
   */
  table: string;
  /** Such as `line 12` or `users[3]`. */
  place: string;
}

/**
 * In SQL and delimited text every value is a string, or null for the file's spelling of NULL; bytes that are not text
 * are `0x` and hex digits. In JSON a whole number beyond 2^53 is a string. A field named `__proto__` is dropped.
 */
export interface InputRecord extends Placed {
  fields: Record<string, unknown>;
}

/** A row that could not be read. It never quotes the row, which may hold a secret. */
export interface BadRecord extends Placed {
  problem: string;
}

export interface ReadOptions {
  encoding?: string;
  delimiter?: string;
}

/** One file, whatever it is packed in and however it was saved. It can be read any number of times. */
export interface Input {
  name: string;
  container: Container;
  /**
   * Yields the records in batches, in bounded memory; with `tables`, those of other tables are passed over cheaply.
   * A file that ends early throws a `PorticoError` that calls it truncated, after the last whole record.
   */
  records(options?: { tables?: string[] }): AsyncIterable<(InputRecord | BadRecord)[]>;
  /** The SQL tables, or the JSON keys that hold arrays, also those with no rows. It costs one pass over the file. */
  tables?(): Promise<string[]>;
  /** How far the latest `records` has come, from 0 to 1. */
  progress(): number;
  close(): Promise<void>;
}
