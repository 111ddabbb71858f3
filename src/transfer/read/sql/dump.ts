import { PorticoError } from '../../../config/errors.ts';
import { truncated, unreadable } from '../failures.ts';
import { MAX_COLUMNS, MAX_ROW_SIZE, ROW_TOO_LARGE, TOO_MANY_COLUMNS } from '../limits.ts';
import { type Parser, type Reading, type RowMaker, rowMaker } from '../parsing.ts';
import { readLine, type Scan, type Scanner } from '../scanner.ts';
import { Ending } from './markers.ts';
import { type Columns, insertTarget, tableDefinition } from './statements.ts';
import { passRow, readToken, skipSpace, unquote } from './tokens.ts';
import { type ColumnKind, literalsOf, textOf, valueOf } from './values.ts';

export interface DumpOptions {
  /** UTF-8, or an encoding with one byte for each character. */
  encoding: string;
  /** Makes the reading a check of the encoding, which ends at the first text that is in another. */
  onForeignText?: (line: number) => void;
}

interface Target {
  table: string;
  kinds: ColumnKind[];
  fieldsOf: RowMaker;
}

class Dump {
  readonly #scanner: Scanner;
  readonly #reading: Reading;
  readonly #options: DumpOptions;
  readonly #definitions = new Map<string, Columns>();
  readonly #databaseOf = new Map<string, string | undefined>();
  #database: string | undefined;
  /** A dump with an INSERT for each row repeats this opening, which then need not be read again. */
  #lastInsert: { opening: string; target: Target } | undefined;
  #stopped = false;

  constructor(scanner: Scanner, reading: Reading, options: DumpOptions) {
    this.#scanner = scanner;
    this.#reading = reading;
    this.#options = options;
  }

  *read(): Scan {
    const ending = new Ending();
    while (!this.#stopped && (yield* skipSpace(this.#scanner, ending.note))) yield* this.#statement();
    const missing = ending.missing();
    if (missing) throw truncated(this.#reading.name, missing);
  }

  *#statement(): Scan {
    const scanner = this.#scanner;
    if (this.#lastInsert && scanner.text.startsWith(this.#lastInsert.opening, scanner.at)) {
      scanner.at += this.#lastInsert.opening.length - 1;
      return yield* this.#rows(this.#lastInsert.target);
    }
    this.#lastInsert = undefined;
    const { text, at } = scanner;
    const first = yield* this.#token();
    switch (first.toLowerCase()) {
      case ';':
        return;
      case 'insert':
      case 'replace':
        return yield* this.#insert(first, { text, at });
      case 'create':
        return this.#define(yield* this.#tokensUntil(first, /^;$/));
      case 'use':
        this.#database = unquote((yield* this.#tokensUntil(first, /^;$/))[1] ?? '');
        return;
      case 'delimiter':
        return yield* this.#passRoutines();
      default:
        return yield* this.#passStatement();
    }
  }

  *#token(): Scan<string> {
    const token = yield* readToken(this.#scanner);
    if (token === '') throw this.#cut();
    return token;
  }

  *#passStatement(): Scan {
    while ((yield* this.#token()) !== ';');
  }

  /** Triggers and procedures stand between two DELIMITER lines. Their INSERTs are code, not data. */
  *#passRoutines(): Scan {
    if ((yield* readLine(this.#scanner))?.text?.trim() === ';') return;
    for (let line = yield* readLine(this.#scanner); line; line = yield* readLine(this.#scanner)) {
      if (/^delimiter\s+;$/i.test(line.text?.trim() ?? '')) return;
    }
    throw this.#cut();
  }

  /** Includes the token that ends the run, which counts only outside brackets. */
  *#tokensUntil(first: string, end: RegExp): Scan<string[]> {
    const tokens = [first];
    for (let size = 0, depth = 0; size <= MAX_ROW_SIZE;) {
      const token = yield* this.#token();
      tokens.push(textOf(token, this.#options.encoding) ?? token);
      size += token.length + 1;
      if (token === '(' || token === ')') depth += token === '(' ? 1 : -1;
      if (token === ';' || (depth === 0 && end.test(token))) return tokens;
    }
    throw new PorticoError('too_large', `${this.#where()}: a statement ${ROW_TOO_LARGE}`);
  }

  #define(tokens: string[]): void {
    const definition = tableDefinition(tokens);
    if (!definition) return;
    const { table, columns } = definition;
    this.#reading.noteTable(table);
    if (this.#reading.wants(table)) this.#definitions.set(table, columns);
  }

  *#insert(first: string, start: { text: string; at: number }): Scan {
    const scanner = this.#scanner;
    const place = `line ${scanner.line()}`;
    const tokens = yield* this.#tokensUntil(first, /^(values?|select|set)$/i);
    const target = this.#target(tokens);
    if (!/^value/i.test(tokens.at(-1) ?? '')) {
      this.#reading.add(target.table, place, 'is an INSERT without VALUES');
      if (tokens.at(-1) !== ';') yield* this.#passStatement();
      return;
    }
    if ((yield* skipSpace(scanner)) === '(' && scanner.text === start.text && scanner.at > start.at) {
      this.#lastInsert = { opening: scanner.text.slice(start.at, scanner.at + 1), target };
    }
    yield* this.#rows(target);
  }

  #target(tokens: string[]): Target {
    const { table, named, database = this.#database } = insertTarget(tokens);
    this.#reading.noteTable(table);
    const defined = this.#definitions.get(table);
    const columns = named.length > 0 ? named : [...(defined?.keys() ?? [])];
    if (this.#reading.wants(table) && !this.#options.onForeignText) this.#checkTable(table, database, columns);
    return { table, kinds: columns.map((name) => defined?.get(name) ?? 'unknown'), fieldsOf: rowMaker(columns) };
  }

  #checkTable(table: string, database: string | undefined, columns: string[]): void {
    const subject = `the table ${table.slice(0, 64)}`;
    if (columns.length === 0) {
      const advice = 'dump it with its CREATE TABLE, or with --complete-insert';
      throw unreadable(this.#where(), `nothing names the columns of ${subject}; ${advice}`);
    }
    if (columns.length > MAX_COLUMNS)
      throw new PorticoError('too_large', `${this.#where()}: ${subject} ${TOO_MANY_COLUMNS}`);
    // Rows refer to each other by number, so one site's users would be given the other's settings.
    if (this.#databaseOf.has(table) && this.#databaseOf.get(table) !== database) {
      throw unreadable(this.#where(), `${subject} comes again in a second database; dump one database at a time`);
    }
    this.#databaseOf.set(table, database);
  }

  *#rows(target: Target): Scan {
    const scanner = this.#scanner;
    const wanted = this.#reading.wants(target.table);
    for (let count = 1, lastLine = 0; !this.#stopped; count += 1) {
      let next = yield* skipSpace(scanner);
      if (next === ',') {
        scanner.at += 1;
        next = yield* skipSpace(scanner);
      }
      if (next !== '(') return yield* this.#endOfRows();

      const line = scanner.line();
      if (wanted) scanner.begin();
      if (!(yield* passRow(scanner))) throw this.#cut(line);
      if (line !== lastLine) count = 1;
      lastLine = line;
      if (!wanted) continue;
      const content = this.#content(scanner.take(), target, line);
      this.#reading.add(target.table, count > 1 ? `line ${line}, row ${count}` : `line ${line}`, content);
    }
  }

  /** Anything unexpected here means that a quote was lost, and with it the difference between data and statements. */
  *#endOfRows(): Scan {
    const where = this.#where();
    const token = yield* this.#token();
    if (token === ';') return;
    yield* this.#passStatement();
    if (!/^(on|as)$/i.test(token)) throw unreadable(where, 'is not valid SQL, and nothing after it can be read');
  }

  #content(row: string | undefined, { kinds, fieldsOf }: Target, line: number): Record<string, unknown> | string {
    if (row === undefined) return ROW_TOO_LARGE;
    const literals = literalsOf(row.slice(1, -1));
    if (!literals) return 'holds an SQL expression in place of a value';

    const { encoding, onForeignText } = this.#options;
    const values: (string | null)[] = [];
    for (const literal of literals) {
      const value = valueOf(literal, kinds[values.length] ?? 'unknown', encoding);
      if (value === undefined) {
        onForeignText?.(line);
        this.#stopped = onForeignText !== undefined;
        return 'is not UTF-8';
      }
      values.push(value);
    }
    if (values.length === kinds.length) return fieldsOf(values);
    return `has ${values.length} values, but the table has ${kinds.length} columns`;
  }

  #where(): string {
    return `${this.#reading.name}, line ${this.#scanner.line()}`;
  }

  #cut(line = this.#scanner.line()): PorticoError {
    return truncated(this.#reading.name, `the statement in line ${line} never ends`);
  }
}

/** The parser is given the dump's bytes, one in each character. */
export function dumpParser(options: DumpOptions): Parser {
  return (scanner, reading) => new Dump(scanner, reading, options).read();
}
