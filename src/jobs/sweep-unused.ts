import { readUsers } from '../accounts/find-user.ts';
import { purgeUser } from '../accounts/remove-user.ts';
import { readClients } from '../clients/client.ts';
import { deleteClient } from '../clients/save-client.ts';
import { SELF_REGISTERED } from '../clients/self-registered.ts';
import { DAY, HOUR } from '../config/values.ts';
import { forUpdate } from '../storage/statements.ts';
import type { Job } from './scheduler.ts';

const BATCH = 20;

// One that nobody has ever consented to goes after a day, so that strangers cannot fill the table.
const UNUSED_CLIENTS = `WHERE ${SELF_REGISTERED} AND created_at < ?
  AND NOT EXISTS (SELECT 1 FROM consents WHERE client_id = clients.id AND consents.updated_at >= ?)
  AND NOT EXISTS (SELECT 1 FROM protocol_records WHERE client_id = clients.id)
  AND (origin <> 'document' OR definition NOT LIKE '%"disabled":true%') LIMIT ?`;

export const sweepUnusedClients: Job = {
  id: 'sweep_unused_clients',
  everyMs: HOUR,
  async runBatch({ db, settings }) {
    const due = await readClients(db.read, UNUSED_CLIENTS, [
      Date.now() - DAY,
      Date.now() - settings.client_registration.unused_after,
      BATCH,
    ]);
    for (const client of due) await deleteClient(db, { via: 'job' }, client);
    return due.length === BATCH;
  },
};

const UNUSED_GUESTS = `WHERE guest_of IS NOT NULL AND type = 'guest' AND created_at < ? AND COALESCE(last_seen_at, 0) < ?
  AND NOT EXISTS (SELECT 1 FROM one_time_links WHERE user_id = users.id) LIMIT ?`;

export const purgeUnusedGuests: Job = {
  id: 'purge_unused_guests',
  everyMs: HOUR,
  runBatch: ({ db, settings }) =>
    db.write(async (tx) => {
      const before = Date.now() - settings.guests.unused_after;
      const due = await readUsers(tx, UNUSED_GUESTS + forUpdate(tx), [before, before, BATCH]);
      for (const user of due) await purgeUser(tx, { via: 'job' }, user);
      return due.length === BATCH;
    }),
};
