import { clientName } from '../clients/client.ts';
import { OWN_CLIENT_ID } from '../clients/own-client.ts';
import { nameOfUpstream } from '../federation/upstreams.ts';
import { readConsents, upstreamOfConsentKey, withdrawConsent } from '../sessions/consents.ts';
import { clientsWithGrants } from '../sessions/grants.ts';
import { textOf, type AccountPage } from './account-page.ts';
import { changeAccount } from './visit.ts';

export const appsPage: AccountPage = {
  name: 'apps',
  /** The operator's own apps ask no consent, and are listed while they have access. */
  async data({ site: { db, registry, vault }, user }) {
    const consents = await readConsents(db.read, 'WHERE user_id = ?', [user.id]);
    const apps = [];
    for (const id of new Set([
      ...consents.map(({ clientId }) => clientId),
      ...(await clientsWithGrants(db.read, user.id)),
    ])) {
      const client = id === OWN_CLIENT_ID ? undefined : await registry.client(id);
      const consent = consents.find(({ clientId }) => clientId === id);
      const resources = [];
      for (const key of Object.keys(consent?.scopes.resources ?? {})) {
        const upstreamId = upstreamOfConsentKey(key);
        resources.push(upstreamId ? await nameOfUpstream(db.read, vault, upstreamId) : key);
      }
      if (client)
        apps.push({
          id,
          name: clientName(client),
          since: consent?.createdAt,
          scopes: consent?.scopes.identity ?? [],
          resources,
        });
    }
    return { apps };
  },
  actions: {
    withdraw: {
      anyTime: true,
      async run(visit, form) {
        await changeAccount(visit, (tx, user) => withdrawConsent(tx, visit.actor, user.id, textOf(form, 'id')));
        return { done: 'withdrawn' };
      },
    },
  },
};
