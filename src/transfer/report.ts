import type { Scratch } from './scratch.ts';

export type Outcome = 'created' | 'updated' | 'unchanged' | 'kept' | 'skipped';

export interface ReportRow {
  place: string;
  outcome: Outcome;
  /** The login, address or id. */
  user?: string;
  reasons: string[];
}

/** What an import did, or a dry run would do. The rows are on disk, since every row of a file may have a remark. */
export class Report {
  readonly sources = new Set<string>();
  readonly outcomes: Record<Outcome, number> = { created: 0, updated: 0, unchanged: 0, kept: 0, skipped: 0 };
  /** Of the accounts created or updated. `none` counts those that can only reset. */
  readonly hashFormats: Record<string, number> = {};
  readonly warnings = new Set<string>();
  /** Why the import ended early, such as a truncated file. What came before it has been imported. */
  error?: string;
  readonly #scratch: Scratch;

  constructor(scratch: Scratch) {
    this.#scratch = scratch;
  }

  /** The rows so far, whatever became of them. */
  get total(): number {
    return Object.values(this.outcomes).reduce((sum, count) => sum + count);
  }

  count(row: ReportRow, hashFormat?: string): void {
    this.outcomes[row.outcome] += 1;
    if (hashFormat) this.hashFormats[hashFormat] = (this.hashFormats[hashFormat] ?? 0) + 1;
    if (row.reasons.length > 0) this.#scratch.append('report', row);
  }

  /** Each row that was skipped or altered. */
  rows(): Iterable<ReportRow> {
    return this.#scratch.each('report');
  }
}
