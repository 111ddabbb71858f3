import { DAY } from '../config/values.ts';
import type { Store } from '../storage/database.ts';
import { select } from '../storage/statements.ts';
import { readEntries, type AuditEntry, type AuditEvent } from './audit.ts';

// The plus keeps the search on the user's entries, which are far fewer than the event's.
const LATEST_ATTEMPTS =
  "WHERE user_id = ? AND +event IN ('sign_in.succeeded', 'sign_in.refused') ORDER BY id DESC LIMIT 10";

export function latestAttemptsOf(store: Store, userId: string): Promise<AuditEntry[]> {
  return readEntries(store, LATEST_ATTEMPTS, [userId]);
}

async function firstIdFrom(store: Store, time: number): Promise<number> {
  const sql = 'SELECT id FROM audit_entries WHERE occurred_at >= ? ORDER BY occurred_at, id LIMIT 1';
  const [first] = await select<{ id: number }>(store, sql, [time]);
  return Number(first?.id ?? Number.MAX_SAFE_INTEGER);
}

/** Ids grow with time, so a day is a range of them, which the index on event and id counts without reading a row. */
async function countBetween(store: Store, event: AuditEvent, from: number, to: number): Promise<number> {
  const sql = 'SELECT COUNT(*) AS entries FROM audit_entries WHERE event = ? AND id >= ? AND id < ?';
  const [row] = await select<{ entries: number }>(store, sql, [event, from, to]);
  return Number(row?.entries);
}

/** Days in UTC, with today last. */
export async function signInsByDay(
  store: Store,
  count: number,
): Promise<{ start: number; succeeded: number; refused: number }[]> {
  const today = Math.floor(Date.now() / DAY) * DAY;
  const days = [];
  for (let start = today - (count - 1) * DAY; start <= today; start += DAY) {
    const [from, to] = [await firstIdFrom(store, start), await firstIdFrom(store, start + DAY)];
    days.push({
      start,
      succeeded: await countBetween(store, 'sign_in.succeeded', from, to),
      refused: await countBetween(store, 'sign_in.refused', from, to),
    });
  }
  return days;
}
