import { latestEntriesAbout } from '../audit/audit.ts';
import { clientName } from '../clients/client.ts';
import type { AccountPage } from './account-page.ts';

const SHOWN = 50;

export const activityPage: AccountPage = {
  name: 'activity',
  async data({ site: { db, registry }, user }) {
    const entries = [];
    for (const { event, occurredAt, via, actorId, ip, clientId } of await latestEntriesAbout(db.read, user.id, SHOWN)) {
      const client = clientId === null ? undefined : await registry.client(clientId);
      // An admin's address is theirs, not this person's.
      const byAdmin = via === 'cli' || (actorId !== null && actorId !== user.id);
      entries.push({ event, occurredAt, byAdmin, ip: byAdmin ? null : ip, app: client && clientName(client) });
    }
    return { entries };
  },
  actions: {},
};
