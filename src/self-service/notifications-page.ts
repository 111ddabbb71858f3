import { NOTICE_CHOICES, noticeChoice, OPTIONAL_NOTICES, type OptionalTopic } from '../accounts/notices/notices.ts';
import { authorityOfUser } from '../accounts/rights/authority.ts';
import { updateUser } from '../accounts/update-user.ts';
import type { AccountPage } from './account-page.ts';
import { changeAccount, type Visit } from './visit.ts';

async function topicsFor({ site, user }: Visit): Promise<OptionalTopic[]> {
  const approves = site.settings.registration.mode === 'approval' && (await authorityOfUser(site.db.read, user)).admin;
  return (Object.keys(OPTIONAL_NOTICES) as OptionalTopic[]).filter((topic) => topic !== 'approval_request' || approves);
}

export const notificationsPage: AccountPage = {
  name: 'notifications',
  data: async (visit) => ({
    choices: NOTICE_CHOICES,
    topics: (await topicsFor(visit)).map((topic) => ({ topic, choice: noticeChoice(visit.user, topic) })),
  }),
  actions: {
    save: {
      anyTime: true,
      async run(visit, form) {
        const chosen = (await topicsFor(visit)).map((topic) => [
          topic,
          NOTICE_CHOICES.find((choice) => choice === form.get(topic)) ?? noticeChoice(visit.user, topic),
        ]);
        await changeAccount(visit, (tx, user) =>
          updateUser(tx, visit.actor, user, {
            notifications: { ...user.notifications, ...Object.fromEntries(chosen) },
          }),
        );
        return { done: 'saved' };
      },
    },
  },
};
