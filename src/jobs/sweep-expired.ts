import { MINUTE } from '../config/values.ts';
import { deleteBatch } from '../storage/statements.ts';
import type { Job } from './scheduler.ts';

export const SWEEP_BATCH = 500;

const EXPIRING_TABLES = ['protocol_records', 'sessions', 'one_time_links', 'budgets', 'protocol_errors'];

export const sweepExpired: Job = {
  id: 'sweep_expired',
  everyMs: MINUTE,
  async runBatch({ db }) {
    let more = false;
    for (const table of EXPIRING_TABLES) {
      // A minute late, so that a node whose clock runs ahead deletes nothing that another still needs.
      const deleted = await db.write((tx) =>
        deleteBatch(tx, table, 'expires_at < ?', [Date.now() - MINUTE], SWEEP_BATCH),
      );
      more ||= deleted === SWEEP_BATCH;
    }
    return more;
  },
};
