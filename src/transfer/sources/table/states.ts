import type { ImportedUser } from '../../imported-user.ts';
import { Skip, type Row } from '../row.ts';
import { parseTime } from '../values/dates.ts';
import { parseFlag } from '../values/flags.ts';
import { lockUntil } from '../values/lock.ts';
import { foldHeading } from '../values/shapes.ts';
import type { Layout } from './layout.ts';

type State = 'active' | 'disabled' | 'pending';

const WORDS: Record<State, string> = {
  active: 'active enabled activated approved confirmed verified ok normal aktiv true yes',
  disabled:
    'disabled inactive blocked banned suspended locked deactivated deleted removed archived expired closed ' +
    'inaktiv gesperrt false no',
  pending: 'pending unconfirmed unverified unapproved invited awaitingapproval',
};
const STATES = new Map(
  Object.entries(WORDS).flatMap(([state, words]) => words.split(' ').map((word) => [word, state as State] as const)),
);

/** Some tables say yes by recording when, as in `blocked_at`. */
export function holdsTime(row: Row, column: string | undefined): boolean {
  const time = column === undefined ? null : parseTime(row.fields[column]);
  return time !== null && time !== 'unreadable';
}

export function stateOf(row: Row, layout: Layout): Partial<ImportedUser> {
  const states = [
    ...layout.active.map((column) => wordIn(row, column) ?? (row.state(column) ? 'active' : 'disabled')),
    ...layout.disabled.map((column) => (isSet(row, column) ? 'disabled' : 'active')),
    ...layout.status.map((column) => statusIn(row, column)),
  ];
  const limits = (columns: string[]): number[] => columns.flatMap((column) => row.limit(column) ?? []);
  const lock = lockUntil(row, layout.locked_until[0]);
  const starts = [...limits(layout.valid_from), lock.validFrom ?? []].flat();
  return {
    disabled: states.includes('disabled'),
    awaitingApproval: states.includes('pending'),
    lockedUntil: lock.lockedUntil,
    validFrom: starts.length > 0 ? Math.max(...starts) : undefined,
    validTo: earliest(limits(layout.valid_to)),
    expiresAt: earliest(limits(layout.expires_at)),
    removedAt: earliest(limits(layout.removed_at)),
    passwordMustChange: layout.must_change.some((column) => row.restriction(column)),
  };
}

function earliest(times: number[]): number | undefined {
  return times.length > 0 ? Math.min(...times) : undefined;
}

function isSet(row: Row, column: string): boolean {
  if (holdsTime(row, column)) return true;
  return parseTime(row.take(column)) !== null && row.state(column);
}

function wordIn(row: Row, column: string): State | undefined {
  const value = row.take(column);
  return parseFlag(value) === undefined ? STATES.get(foldHeading(String(value))) : undefined;
}

/** A number is refused: 0 means active in some systems and blocked in others. */
function statusIn(row: Row, column: string): State {
  const state = STATES.get(foldHeading(String(row.take(column))));
  if (state) return state;
  throw new Skip(
    `${column} is not a known state. If it is a flag, give --map active=${column} or --map disabled=${column}; ` +
      `if it is no state at all, --map labels=${column}`,
  );
}
