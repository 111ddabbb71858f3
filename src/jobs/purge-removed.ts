import { readUsers } from '../accounts/find-user.ts';
import { purgeUser } from '../accounts/remove-user.ts';
import { MINUTE } from '../config/values.ts';
import { forUpdate } from '../storage/statements.ts';
import type { Job } from './scheduler.ts';

const BATCH = 20;

export const purgeRemoved: Job = {
  id: 'purge_removed',
  everyMs: 10 * MINUTE,
  runBatch: ({ db, settings }) =>
    db.write(async (tx) => {
      const removedBefore = Date.now() - settings.accounts.purge_after;
      const due = await readUsers(tx, `WHERE removed_at <= ? LIMIT ?${forUpdate(tx)}`, [removedBefore, BATCH]);
      for (const user of due) await purgeUser(tx, { via: 'job' }, user);
      return due.length === BATCH;
    }),
};
