import { MAX_COLUMNS, MAX_ROW_SIZE, ROW_TOO_LARGE, TOO_MANY_COLUMNS } from '../limits.ts';
import { type Line, readLine, type Scan, type Scanner } from '../scanner.ts';

export interface Dialect {
  delimiter: string;
  /** False for `mysql --batch`, where a quote is a character like any other. */
  quotes: boolean;
}

export interface Row {
  line: number;
  cells: string[];
  /** The positions of the cells that stood in quotes. */
  quoted: number[];
  /** False when the file ends in this row, without a line end or inside quotes. */
  ended: boolean;
  problem?: string;
}

const STRAY_QUOTE = 'has a quote that is not closed, or not doubled';

function pastSpaces(text: string, from: number, delimiter: string): number {
  if (delimiter === ' ') return from;
  let at = from;
  while (text[at] === ' ') at += 1;
  return at;
}

/** Adds the cells of one line to a row. `open` says that the row's last cell continues here. */
function addCells(row: Row, text: string, delimiter: string, open: boolean): 'done' | 'open' | 'stray' {
  for (let at = 0, inQuotes = open; ; at += 1, inQuotes = false) {
    const first = inQuotes ? at : pastSpaces(text, at, delimiter);
    if (!inQuotes && text[first] !== '"') {
      const end = text.indexOf(delimiter, at);
      row.cells.push(end === -1 ? text.slice(at) : text.slice(at, end));
      if (end === -1) return 'done';
      at = end;
      continue;
    }
    if (!inQuotes) {
      row.quoted.push(row.cells.push('') - 1);
      at = first + 1;
    }
    let end = text.indexOf('"', at);
    while (end !== -1 && text[end + 1] === '"') end = text.indexOf('"', end + 2);
    const content = end === -1 ? `${text.slice(at)}\n` : text.slice(at, end);
    row.cells[row.cells.length - 1] += content.includes('"') ? content.replaceAll('""', '"') : content;
    if (end === -1) return 'open';
    at = pastSpaces(text, end + 1, delimiter);
    if (at === text.length) return 'done';
    if (text[at] !== delimiter) return 'stray';
  }
}

/** Splits lines into rows. After a stray quote it goes back to the next line, so that only one row is lost. */
export class Rows {
  /** The number of columns, once it is known. */
  width = Infinity;
  readonly #scanner: Scanner;
  readonly #dialect: Dialect;
  /** Lines to read again, the next one last. */
  readonly #returned: Line[] = [];

  constructor(scanner: Scanner, dialect: Dialect) {
    this.#scanner = scanner;
    this.#dialect = dialect;
  }

  *next(): Scan<Row | undefined> {
    const line = this.#returned.pop() ?? (yield* readLine(this.#scanner));
    if (!line) return undefined;
    const { delimiter, quotes } = this.#dialect;
    const row: Row = { line: line.number, cells: [], quoted: [], ended: line.ended };
    if (line.text === undefined) {
      row.problem = ROW_TOO_LARGE;
      if (quotes && line.oddQuotes) yield* this.#continue(row, line);
    } else if (quotes && line.text.includes('"')) {
      const state = addCells(row, line.text, delimiter, false);
      if (state === 'stray') row.problem = STRAY_QUOTE;
      if (state === 'open') yield* this.#continue(row, line);
    } else row.cells = line.text.split(delimiter, MAX_COLUMNS + 1);
    if (row.cells.length > MAX_COLUMNS) row.problem ??= TOO_MANY_COLUMNS;
    return row;
  }

  /** Reads on until the quotes close. A row over the limit is still followed to its end, or its text would pass for rows. */
  *#continue(row: Row, first: Line): Scan {
    const lines: Line[] = [];
    let size = first.text?.length ?? Infinity;
    let state: ReturnType<typeof addCells> = 'open';
    while (state === 'open') {
      const line = this.#returned.pop() ?? (yield* readLine(this.#scanner));
      if (!line) break;
      // Even an empty line takes memory to keep.
      size += Math.max(line.text?.length ?? Infinity, 16);
      if (size <= MAX_ROW_SIZE) lines.push(line);
      else Object.assign(row, { cells: [''], quoted: [], problem: ROW_TOO_LARGE });
      row.ended = line.ended;
      state = addCells(row, line.text ?? (line.oddQuotes ? '"' : ''), this.#dialect.delimiter, true);
    }
    if (state === 'done') return;

    const tooLarge = row.problem !== undefined;
    if (state === 'open' && (tooLarge || !this.#areWholeRows([first, ...lines]))) {
      Object.assign(row, { ended: false, problem: STRAY_QUOTE });
    } else if (tooLarge) {
      row.problem = `${ROW_TOO_LARGE}: its quotes take in every line before line ${this.#scanner.line()}`;
    } else {
      Object.assign(row, { ended: true, problem: STRAY_QUOTE });
      for (const line of lines.toReversed()) this.#returned.push(line);
    }
  }

  /** Tells a quote that never closes from a file that was cut inside a cell. */
  #areWholeRows(lines: Line[]): boolean {
    const filled = lines.filter(({ text }) => text !== '');
    const isWhole = ({ text = '' }: Line): boolean => text.split(this.#dialect.delimiter).length >= this.width;
    return this.width > 1 && filled.length > 1 && filled.every(isWhole);
  }
}
