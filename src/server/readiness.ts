import { randomUUID } from 'node:crypto';
import { MINUTE, SECOND } from '../config/values.ts';
import { claimBudget } from '../storage/budgets.ts';
import type { Database } from '../storage/database.ts';
import { select } from '../storage/statements.ts';

const PROBE_MS = 3 * SECOND;
const WRITE_EVERY_MS = SECOND;

/** Returns a check that throws unless the database can be read and written. A full disk shows only in a write. */
export function readinessCheck(db: Database): () => Promise<void> {
  // A row for each process, so that nodes never wait for one another. It is swept like any other budget.
  const row = { id: `ready:${randomUUID()}`, limit: Number.MAX_SAFE_INTEGER, windowMs: MINUTE };
  let writtenAt = -Infinity;
  let writing: Promise<void> | undefined;

  async function write(): Promise<void> {
    await db.write((tx) => claimBudget(tx, row));
    writtenAt = performance.now();
  }

  async function check(): Promise<void> {
    await select(db.read, 'SELECT id FROM installation');
    // Anybody may ask, and must not be able to keep the disk busy by it.
    if (performance.now() - writtenAt < WRITE_EVERY_MS) return;
    await (writing ??= write().finally(() => (writing = undefined)));
  }

  return async () => {
    // A database that has gone silent would otherwise leave the probe unanswered for as long as TCP waits.
    const { promise: silence, reject } = Promise.withResolvers<never>();
    const timer = setTimeout(() => reject(new Error(`The database gave no answer in ${PROBE_MS} ms`)), PROBE_MS);
    await Promise.race([check(), silence]).finally(() => clearTimeout(timer));
  };
}
