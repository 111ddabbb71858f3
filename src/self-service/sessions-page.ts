import { signOutEverywhere } from '../sessions/end-access.ts';
import { findSession, revokeSession, sessionsOf } from '../sessions/sessions.ts';
import { describeDevice } from '../web/device.ts';
import { textOf, type AccountPage } from './account-page.ts';
import { changeAccount } from './visit.ts';

const SHOWN = 100;

export const sessionsPage: AccountPage = {
  name: 'sessions',
  async data({ site, user, session: own }) {
    const all = (await sessionsOf(site.db.read, user.id)).toSorted(
      (a, b) => Number(b.id === own.id) - Number(a.id === own.id) || b.lastUsedAt - a.lastUsedAt,
    );
    return {
      sessions: all.slice(0, SHOWN).map(({ id, ip, userAgent, lastUsedAt }) => ({
        id,
        ip,
        lastUsedAt,
        device: describeDevice(userAgent),
        own: id === own.id,
      })),
    };
  },
  actions: {
    end: {
      anyTime: true,
      run: (visit, form) =>
        changeAccount(visit, async (tx, user) => {
          const session = await findSession(tx, textOf(form, 'id'));
          if (session?.userId === user.id) await revokeSession(tx, visit.actor, session.id, 'ended_by_user');
          return { done: 'session_ended' };
        }),
    },
    end_all: {
      anyTime: true,
      async run(visit) {
        const { site, ctx, actor, user } = visit;
        await changeAccount(visit, (tx) => signOutEverywhere(tx, actor, user.id));
        const links = [{ href: `${site.settings.issuer}/account`, label: 'link.sign_in' }];
        site.pages.message(ctx, { topic: 'signed_out_everywhere', links }, { languages: [user.locale] });
        return undefined;
      },
    },
  },
};
