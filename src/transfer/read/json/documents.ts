import type { PorticoError } from '../../../config/errors.ts';
import { truncated, unreadable } from '../failures.ts';
import { DOCUMENT } from '../input.ts';
import { MAX_ROW_SIZE, ROW_TOO_LARGE } from '../limits.ts';
import type { Parser, Reading } from '../parsing.ts';
import type { Scan, Scanner } from '../scanner.ts';
import { type JsonShape, LIST_KEY } from './shape.ts';
import { parseValue, passValue, recordOf } from './values.ts';

const NOT_SPACE = /\S/g;
const NOT_SPACE_OR_COMMA = /[^\s,]/g;

/** A page's values other than its records. Together they count as one row. */
class OtherValues {
  readonly values = new Map<string, unknown>();
  #size = 0;

  /** Returns what is wrong with the value, if anything. */
  add(key: string, text: string | undefined, { toList = false } = {}): string | undefined {
    const parsed = parseValue(text);
    if ('problem' in parsed) return parsed.problem;
    const size = this.#size + (toList ? 1 : key.length) + (text?.length ?? 0);
    if (size > MAX_ROW_SIZE) return ROW_TOO_LARGE;
    this.#size = size;

    const list = this.values.get(key);
    if (toList && Array.isArray(list)) list.push(parsed.value);
    else if (key !== '__proto__') this.values.set(key, toList ? [parsed.value] : parsed.value);
    return undefined;
  }
}

class Documents {
  readonly #scanner: Scanner;
  readonly #reading: Reading;
  #count = 0;

  constructor(scanner: Scanner, reading: Reading) {
    this.#scanner = scanner;
    this.#reading = reading;
  }

  *read(shape: JsonShape): Scan {
    for (let next; (next = yield* this.#scanner.seek(NOT_SPACE_OR_COMMA));) {
      if (next === '[' && shape === 'listed-pages') {
        this.#scanner.at += 1;
        while (yield* this.#hasMemberBefore(']')) yield* this.#page();
      } else if (next === '[') {
        this.#count += 1;
        yield* this.#array('');
      } else if (next === '{' && shape === 'records') {
        const place = `line ${this.#scanner.line()}`;
        this.#reading.add('', place, recordOf(parseValue(yield* this.#value())));
      } else yield* this.#page();
    }
  }

  *#page(): Scan {
    yield* this.#expect('{');
    this.#count += 1;
    const others = new OtherValues();
    while (yield* this.#hasMemberBefore('}')) {
      const key = yield* this.#key();
      if ((yield* this.#next(NOT_SPACE)) === '[') {
        this.#reading.noteTable(key);
        yield* this.#array(key, others);
        continue;
      }
      const problem = others.add(key, yield* this.#value());
      if (problem) this.#reading.add(DOCUMENT, this.#place(key), problem);
    }
    if (others.values.size === 0) return;
    this.#reading.add(DOCUMENT, `document ${this.#count}`, Object.fromEntries(others.values));
  }

  *#array(table: string, others?: OtherValues): Scan {
    this.#scanner.at += 1;
    const wanted = this.#reading.wants(table);
    // A list of plain values, such as a realm's default roles, is a setting of the document.
    let settings = LIST_KEY.test(table) ? undefined : others;
    for (let index = 0; yield* this.#hasMemberBefore(']'); index += 1) {
      if (this.#scanner.text[this.#scanner.at] === '{') settings = undefined;
      const text = yield* this.#value();
      if (!settings && !wanted) continue;
      const content = settings ? settings.add(table, text, { toList: true }) : recordOf(parseValue(text));
      if (content) this.#reading.add(table, this.#place(`${table}[${index}]`), content);
    }
  }

  *#hasMemberBefore(end: ']' | '}'): Scan<boolean> {
    const next = yield* this.#next(NOT_SPACE_OR_COMMA);
    if (next !== ']' && next !== '}') return true;
    yield* this.#expect(end);
    return false;
  }

  *#key(): Scan<string> {
    if ((yield* this.#next(NOT_SPACE)) !== '"') throw this.#invalid();
    const key = parseValue(yield* this.#value());
    if ('problem' in key) throw this.#invalid();
    yield* this.#expect(':');
    return String(key.value);
  }

  *#value(): Scan<string | undefined> {
    const line = this.#scanner.line();
    this.#scanner.begin();
    const outcome = yield* passValue(this.#scanner);
    if (outcome === 'cut') throw truncated(this.#reading.name, `the value that begins in line ${line} never ends`);
    if (outcome === 'broken') throw this.#invalid(line);
    return this.#scanner.take();
  }

  *#next(pattern: RegExp): Scan<string> {
    const next = yield* this.#scanner.seek(pattern);
    if (next) return next;
    throw truncated(this.#reading.name, `the JSON breaks off in line ${this.#scanner.line()}`);
  }

  *#expect(character: string): Scan {
    if ((yield* this.#next(NOT_SPACE)) !== character) throw this.#invalid();
    this.#scanner.at += 1;
  }

  #place(path: string): string {
    return this.#count > 1 ? `document ${this.#count}, ${path}` : path;
  }

  #invalid(line = this.#scanner.line()): PorticoError {
    return unreadable(`${this.#reading.name}, line ${line}`, 'is not valid JSON, and nothing after it can be read');
  }
}

export function jsonParser(shape: JsonShape): Parser {
  return (scanner, reading) => new Documents(scanner, reading).read(shape);
}
