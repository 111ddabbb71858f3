import { z } from 'zod';
import type { AuditEvent } from '../audit/audit.ts';
import { DAY } from '../config/values.ts';
import type { Store } from '../storage/database.ts';
import { select } from '../storage/statements.ts';
import { operation } from './operation.ts';
import { isoTime } from './shapes.ts';

const DAYS = 30;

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

export const signIns = operation({
  id: 'countSignIns',
  method: 'GET',
  path: '/statistics/sign-ins',
  summary: `Count sign-ins and refusals on each of the last ${DAYS} days, in UTC`,
  right: 'read_audit',
  response: z.strictObject({
    days: z.array(z.strictObject({ date: z.iso.date(), succeeded: z.int(), refused: z.int() })),
  }),
  async run({ db }) {
    const today = Math.floor(Date.now() / DAY) * DAY;
    const days = [];
    for (let start = today - (DAYS - 1) * DAY; start <= today; start += DAY) {
      const [from, to] = [await firstIdFrom(db.read, start), await firstIdFrom(db.read, start + DAY)];
      days.push({
        date: isoTime(start).slice(0, 10),
        succeeded: await countBetween(db.read, 'sign_in.succeeded', from, to),
        refused: await countBetween(db.read, 'sign_in.refused', from, to),
      });
    }
    return { days };
  },
});

// The plus keeps SQLite off the index on type: nearly every row matches.
const BY_FORMAT = `SELECT password_format AS format, COUNT(*) AS accounts, SUM(two_factor) AS protected, SUM(awaiting_approval) AS waiting
  FROM users WHERE removed_at IS NULL AND +type IN ('internal', 'external', 'guest')
  GROUP BY password_format ORDER BY accounts DESC, password_format`;

export const accounts = operation({
  id: 'countAccounts',
  method: 'GET',
  path: '/statistics/accounts',
  summary: "Count people's accounts, by second factor and by hash format",
  right: 'read_users',
  response: z.strictObject({
    total: z.int(),
    two_factor: z.int(),
    awaiting_approval: z.int(),
    password_formats: z.array(z.strictObject({ format: z.string().nullable(), accounts: z.int() })),
  }),
  async run({ db }) {
    type Count = 'accounts' | 'protected' | 'waiting';
    const rows = await select<{ format: string | Buffer | null } & Record<Count, number | string>>(db.read, BY_FORMAT);
    const sum = (count: Count): number => rows.reduce((total, row) => total + Number(row[count]), 0);
    return {
      total: sum('accounts'),
      two_factor: sum('protected'),
      awaiting_approval: sum('waiting'),
      password_formats: rows.map((row) => ({ format: row.format?.toString() ?? null, accounts: Number(row.accounts) })),
    };
  },
});
