/** Insertions, deletions, replacements and swaps of neighbours each count as one. */
function editDistance(from: string, to: string): number {
  const rows: number[][] = [];
  const at = (row: number, column: number): number => rows[row]?.[column] ?? Infinity;
  for (let row = 0; row <= from.length; row += 1) {
    const cells = [row];
    rows.push(cells);
    for (let column = 1; column <= to.length; column += 1) {
      const same = from[row - 1] === to[column - 1];
      const swapped = from[row - 1] === to[column - 2] && from[row - 2] === to[column - 1];
      cells.push(
        Math.min(
          at(row - 1, column) + 1,
          at(row, column - 1) + 1,
          at(row - 1, column - 1) + (same ? 0 : 1),
          swapped ? at(row - 2, column - 2) + 1 : Infinity,
        ),
      );
    }
  }
  return at(from.length, to.length);
}

function letters(name: string): string {
  return name.toLowerCase().replaceAll(/[-_. ]/g, '');
}

/** The known name that was most likely meant, whatever its letter case and separators. */
export function closestName(name: string, known: readonly string[]): string | undefined {
  const typed = letters(name);
  let closest: string | undefined;
  let limit = typed.length < 6 ? 1 : 2;
  for (const candidate of known) {
    const spelled = letters(candidate);
    if (Math.abs(spelled.length - typed.length) > limit) continue;
    const distance = editDistance(typed, spelled);
    if (distance > limit) continue;
    closest = candidate;
    limit = distance - 1;
  }
  if (closest !== undefined || typed.length < 4) return closest;
  return known.find((candidate) => letters(candidate).startsWith(typed) || letters(candidate).endsWith(typed));
}

export function didYouMean(name: string | undefined): string {
  return name === undefined ? '' : `; did you mean ${name}?`;
}
