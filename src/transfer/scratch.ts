import { createRequire } from 'node:module';

interface Statement {
  run(...parameters: string[]): { changes: number };
  all(...parameters: string[]): { value: string }[];
  iterate(...parameters: string[]): Iterable<{ value: string }>;
}

interface Connection {
  exec(sql: string): void;
  prepare(sql: string): Statement;
  close(): void;
}

/**
 * Sets and lists too large for memory. They live in a temporary SQLite file that has no name, so that nothing of an
 * export is left behind, however the process ends.
 */
export class Scratch {
  readonly #db: Connection;
  readonly #statements: Record<'mark' | 'marked' | 'append' | 'list', Statement>;

  constructor() {
    const Sqlite: new (file: string) => Connection = createRequire(import.meta.url)('better-sqlite3');
    this.#db = new Sqlite('');
    this.#db.exec(`
      PRAGMA journal_mode = OFF;
      PRAGMA cache_size = -16000;
      CREATE TABLE marks (value TEXT PRIMARY KEY) WITHOUT ROWID;
      CREATE TABLE items (name TEXT, value TEXT);
      CREATE INDEX items_by_name ON items (name);
      BEGIN;`);
    this.#statements = {
      mark: this.#db.prepare('INSERT OR IGNORE INTO marks VALUES (?)'),
      marked: this.#db.prepare('SELECT value FROM marks WHERE value = ?'),
      append: this.#db.prepare('INSERT INTO items VALUES (?, ?)'),
      list: this.#db.prepare('SELECT value FROM items WHERE name = ? ORDER BY rowid'),
    };
  }

  /** True the first time. */
  mark(key: string): boolean {
    return this.#statements.mark.run(key).changes === 1;
  }

  isMarked(key: string): boolean {
    return this.#statements.marked.all(key).length > 0;
  }

  append(name: string, item: unknown): void {
    this.#statements.append.run(name, JSON.stringify(item));
  }

  /** For a short list, such as one user's rows of another table. */
  list<Item>(name: string): Item[] {
    return this.#statements.list.all(name).map(({ value }) => JSON.parse(value));
  }

  /** For a long list. Nothing may be added until it has been read to its end. */
  *each<Item>(name: string): Generator<Item> {
    for (const { value } of this.#statements.list.iterate(name)) yield JSON.parse(value);
  }

  close(): void {
    this.#db.close();
  }
}
