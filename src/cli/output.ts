export interface Reporting {
  json?: boolean;
}

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

/** For remarks that a script reading standard output must not get. */
export function remark(text: string): void {
  process.stderr.write(`${text}\n`);
}

/** People's text could otherwise move the cursor or recolour the terminal. */
function cell(value: unknown): string {
  if (value === null || value === undefined || value === '') return '-';
  if (Array.isArray(value) && value.every((item) => typeof item === 'string')) return cell(value.join(', '));
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  return text.replaceAll(/[\p{Cc}\u202A-\u202E\u2066-\u2069]/gu, '\uFFFD');
}

export function table(rows: unknown[][]): string {
  const cells = rows.map((row) => row.map(cell));
  const widths: number[] = [];
  for (const row of cells)
    for (const [column, text] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, text.length);
  return cells
    .map((row) =>
      row
        .map((text, column) => text.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

export function report({ json }: Reporting, data: unknown, forPeople: string): void {
  print(json ? JSON.stringify(data, null, 2) : forPeople);
}
