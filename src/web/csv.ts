/** Excel needs it to read the file as UTF-8. */
export const CSV_START = '\uFEFF';

/** A spreadsheet would run a cell that begins like a formula; the apostrophe makes it text. */
function cell(value: string | number | boolean | null | undefined): string {
  const text = String(value ?? '');
  const safe = /^[\s\p{Cf}]*[=+\-@＝＋－＠]|^[\t\r\n]/u.test(text) ? `'${text}` : text;
  // Also after a semicolon, which is where many locales split the line.
  return `"${safe.replaceAll(/(?=[=+\-@＝＋－＠])(?<=[;\t\r\n][\s\p{Cf}"]*)/gu, "'").replaceAll('"', '""')}"`;
}

export function csvLine(values: (string | number | boolean | null | undefined)[]): string {
  return `${values.map(cell).join(',')}\r\n`;
}
