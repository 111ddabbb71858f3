import { truncated } from '../failures.ts';
import { type Parser, rowMaker } from '../parsing.ts';
import { afterLines } from '../preamble.ts';
import { unescapeCell } from './batch-output.ts';
import { fits, isBlank, type Layout } from './layout.ts';
import { type Row, Rows } from './rows.ts';

const MYSQL_NULLS = new Set(['NULL', '\\N']);
const CLIENT_NULLS = new Set([...MYSQL_NULLS, 'null', '(null)', '(NULL)', '[NULL]', '<null>']);

const isSeparatorHint = ({ cells }: Row): boolean => cells[0] === 'sep=' && cells.slice(1).every(isBlank);

/** A join may repeat a name; the later columns are numbered, so that none hides another. */
function columnNames(header: Row): string[] {
  const taken = new Set<string>();
  return header.cells.map((cell) => {
    const written = cell.trim();
    let name = written;
    for (let number = 2; name !== '' && taken.has(name); number += 1) name = `${written}_${number}`;
    taken.add(name);
    return name;
  });
}

/** Spaces are data, since a password may have them, unless the header shows that they pad every cell. */
function isPadded({ cells, quoted }: Row): boolean {
  const inner = cells.slice(1).filter((cell, index) => !isBlank(cell) && !quoted.includes(index + 1));
  return inner.length > 0 && inner.every((cell) => cell !== cell.trim());
}

function valueReader(layout: Layout): (row: Row) => (string | null)[] {
  const nulls = layout.quotes ? CLIENT_NULLS : MYSQL_NULLS;
  const padded = isPadded(layout.header);
  return ({ cells, quoted }) => {
    let nextQuoted = 0;
    return cells.map((cell, index) => {
      if (quoted[nextQuoted] === index) {
        nextQuoted += 1;
        return layout.quotedNulls && MYSQL_NULLS.has(cell) ? null : cell;
      }
      const text = padded ? cell.trim() : cell;
      if (text.length > 1 && text.length <= 6 && nulls.has(text)) return null;
      return layout.escapes ? unescapeCell(text) : text;
    });
  };
}

export function tableParser(layout: Layout): Parser {
  const { header } = layout;
  const columns = columnNames(header);
  const fieldsOf = rowMaker(columns);
  const valuesOf = valueReader(layout);
  const repeatsHeader = ({ cells }: Row): boolean =>
    header.cells.every((name, index) => name.trim() === (cells[index] ?? '').trim());

  return afterLines(header.line - 1, function* (scanner, reading) {
    const rows = new Rows(scanner, layout);
    rows.width = columns.length;

    for (let row = yield* rows.next(); row; row = yield* rows.next()) {
      const place = `line ${row.line}`;
      const blank = !row.problem && row.cells.every(isBlank);
      if (blank && (row.ended || row.cells.length === 1)) continue;
      const fitting = !row.problem && fits(row, header);
      if (!row.ended && !fitting && row.cells.length <= columns.length) {
        throw truncated(reading.name, `the row in ${place} is incomplete`);
      }
      if (blank || (fitting && repeatsHeader(row)) || isSeparatorHint(row)) continue;
      const mismatch = row.problem ?? `has ${row.cells.length} columns, but the header has ${columns.length}`;
      reading.add('', place, fitting ? fieldsOf(valuesOf(row)) : mismatch);
    }
  });
}
