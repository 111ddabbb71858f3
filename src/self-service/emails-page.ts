import { sendConfirmation } from '../accounts/emails/confirm-address.ts';
import { isUnambiguous, MAX_EMAILS, sameAddress } from '../accounts/emails/email-rules.ts';
import { emailsOf, primaryEmail, type Email } from '../accounts/emails/emails.ts';
import { emailAddress } from '../accounts/names.ts';
import { updateUser } from '../accounts/update-user.ts';
import type { User } from '../accounts/user.ts';
import type { Tx } from '../storage/database.ts';
import { textOf, type AccountPage, type Action, type Outcome } from './account-page.ts';
import { changeAccount, type Visit } from './visit.ts';

async function confirm(tx: Tx, { site, ctx }: Visit, user: User, address: string): Promise<Outcome> {
  const sent = await sendConfirmation(tx, site.settings.issuer, user, address, site.pages.language(ctx));
  return sent ? { done: 'confirmation_sent' } : { problem: 'code.too_many', status: 429 };
}

/** An action on the address that the form names. */
function onAddress(
  change: (tx: Tx, visit: Visit, user: User, chosen: Email, all: Email[]) => Promise<Outcome>,
): Action {
  return {
    run: (visit, form) =>
      changeAccount(visit, async (tx, user) => {
        const all = await emailsOf(tx, user.id);
        const chosen = all.find(({ address }) => sameAddress(address, textOf(form, 'address')));
        return chosen ? change(tx, visit, user, chosen, all) : { problem: 'form.stale' };
      }),
  };
}

export const emailsPage: AccountPage = {
  name: 'emails',
  data: async ({ site, user }) => ({ emails: await emailsOf(site.db.read, user.id) }),
  actions: {
    // A pending address holds no name, so adding one says nothing about whether somebody else has it.
    add: {
      async run(visit, form) {
        const address = textOf(form, 'email');
        if (!emailAddress.safeParse(address).success || !isUnambiguous(address))
          return { problem: 'form.bad_email', field: 'email', data: { typed: address } };
        return changeAccount(visit, async (tx, user) => {
          const stored = await emailsOf(tx, user.id);
          if (stored.some((email) => sameAddress(email.address, address)))
            return { problem: 'emails.already', field: 'email' };
          if (stored.length >= MAX_EMAILS) return { problem: 'form.too_many' };
          const intendedPrimary = form.has('primary');
          const others = stored.map((email) => ({
            ...email,
            intendedPrimary: email.intendedPrimary && !intendedPrimary,
          }));
          const emails = [...others, { ...primaryEmail(address, false), isPrimary: false, intendedPrimary }];
          return confirm(tx, visit, await updateUser(tx, visit.actor, user, { emails }), address);
        });
      },
    },
    resend: onAddress(async (tx, visit, user, chosen) =>
      chosen.verified ? { problem: 'form.stale' } : confirm(tx, visit, user, chosen.address),
    ),
    make_primary: onAddress(async (tx, { actor }, user, chosen, all) => {
      if (!chosen.verified) return { problem: 'form.stale' };
      await updateUser(tx, actor, user, {
        emails: all.map((email) => ({ ...email, isPrimary: email === chosen, intendedPrimary: false })),
      });
      return { done: 'saved' };
    }),
    remove: onAddress(async (tx, { actor }, user, chosen, all) => {
      if (chosen.isPrimary) return { problem: 'form.stale' };
      await updateUser(tx, actor, user, { emails: all.filter((email) => email !== chosen) });
      return { done: 'removed' };
    }),
  },
};
