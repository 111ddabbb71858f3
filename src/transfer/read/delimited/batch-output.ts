import { readLine, type Scan, type Scanner } from '../scanner.ts';
import type { Layout } from './layout.ts';

const ESCAPE = /\\[\\tnr0N]/g;
const ESCAPED: Record<string, string> = { '\\\\': '\\', '\\t': '\t', '\\n': '\n', '\\r': '\r', '\\0': '\0' };

export function unescapeCell(cell: string): string {
  return cell.includes('\\') ? cell.replaceAll(ESCAPE, (escape) => ESCAPED[escape] ?? escape) : cell;
}

export function mayBeBatchOutput({ delimiter, header }: Layout): boolean {
  return delimiter === '\t' && header.quoted.length === 0;
}

function isWellQuoted(cell: string): boolean {
  return /^".*"$/s.test(cell) && !cell.slice(1, -1).replaceAll('""', '').includes('"');
}

/**
 * `mysql --batch` and a spreadsheet write the same header, and may differ first in the last row, so every line is
 * weighed. The first leaves no backslash unescaped and every row on one line; the second doubles quotes inside quotes.
 */
export class BatchEvidence {
  readonly #layout: Layout;
  #forQuotes = 0;
  #againstQuotes = 0;
  #looseBackslash = false;
  #nullOrEscape = false;

  constructor(layout: Layout) {
    this.#layout = layout;
  }

  *gather(scanner: Scanner): Scan {
    for (let line = yield* readLine(scanner); line; line = yield* readLine(scanner)) {
      const { text = '', number, ended } = line;
      if (number <= this.#layout.header.line) continue;
      const cells = text.includes('"') || !ended ? text.split('\t') : undefined;
      const whole = !cells || cells.length === this.#layout.header.cells.length;
      // A row that was cut proves nothing.
      if (!ended && !whole && cells.length < this.#layout.header.cells.length && !text.endsWith('"')) continue;

      if (text.includes('\\') && text.replaceAll(ESCAPE, '').includes('\\')) this.#looseBackslash = true;
      this.#nullOrEscape ||= /\\|(^|\t)NULL(\t|$)/.test(text);
      const withQuotes = cells?.filter((cell) => cell.includes('"')) ?? [];
      if (withQuotes.length === 0) continue;
      if (!whole) this.#forQuotes += 1;
      else if (!withQuotes.every(isWellQuoted)) this.#againstQuotes += 1;
      else if (withQuotes.some((cell) => cell.slice(1, -1).includes('"'))) this.#forQuotes += 1;
    }
  }

  verdict(): Layout {
    const batchLike = this.#nullOrEscape && !this.#looseBackslash;
    const quotes = this.#forQuotes >= this.#againstQuotes && (this.#forQuotes > 0 || !batchLike);
    return { ...this.#layout, quotes, escapes: !quotes && !this.#looseBackslash };
  }
}
