import { addAdditionalAccount, isAdditionalAccountOf } from '../accounts/delegation/additional-accounts.ts';
import { accountsEntrustedTo, delegatesOf, removeDelegate } from '../accounts/delegation/delegates.ts';
import { findUser, lockUser } from '../accounts/find-user.ts';
import { emailAddress } from '../accounts/names.ts';
import { personalName } from '../accounts/profile-fields.ts';
import { removeUser } from '../accounts/remove-user.ts';
import { updateUser } from '../accounts/update-user.ts';
import { nameOf, type User } from '../accounts/user.ts';
import { PorticoError } from '../config/errors.ts';
import { inviteDelegate } from '../credentials/delegate-invitation.ts';
import { inEvenTime } from '../credentials/guessing/even-time.ts';
import { ownSignInUrl } from '../sign-in/own-sign-in.ts';
import type { Store, Tx } from '../storage/database.ts';
import { textOf, type AccountPage } from './account-page.ts';
import { changeAccount } from './visit.ts';

function named(user: User): { id: string; name: string } {
  return { id: user.id, name: [nameOf(user), user.email].filter(Boolean).join(' · ') || user.id };
}

async function withDelegates(store: Store, user: User): Promise<object> {
  return { ...named(user), delegates: (await delegatesOf(store, user.id)).map(named) };
}

async function lockAdditional(tx: Tx, parent: User, id: string): Promise<User> {
  const account = await lockUser(tx, id);
  if (!(await isAdditionalAccountOf(tx, parent, account)))
    throw new PorticoError('not_found', 'There is no such account.');
  return account;
}

function lockManaged(tx: Tx, user: User, id: string): Promise<User> | User {
  return id === user.id ? user : lockAdditional(tx, user, id);
}

export const delegationPage: AccountPage = {
  name: 'delegation',
  async data({ site: { db, settings }, user }) {
    const [additional, entrusted] = [[] as object[], [] as object[]];
    for (const account of await accountsEntrustedTo(db.read, user.id)) {
      if (await isAdditionalAccountOf(db.read, user, account)) additional.push(await withDelegates(db.read, account));
      else entrusted.push({ ...named(account), mayLeave: account.parentId !== user.id });
    }
    const parent = await findUser(db.read, user.parentId ?? '');
    return {
      own: await withDelegates(db.read, user),
      parent: parent && named(parent),
      additional,
      entrusted,
      mayAdd: additional.length < settings.accounts.additional,
      switchUrl: ownSignInUrl(settings.issuer, { path: '/account' }, { prompt: 'select_account' }),
    };
  },

  actions: {
    add: {
      async run(visit, form) {
        const name = personalName.safeParse(textOf(form, 'name')).data;
        if (!name) return { problem: 'form.bad_text', field: 'name' };
        await changeAccount(visit, (tx, user) =>
          addAdditionalAccount(tx, visit.actor, user, name, visit.site.settings.accounts.additional),
        );
        return { done: 'account_added' };
      },
    },
    remove: {
      async run(visit, form) {
        await changeAccount(visit, async (tx, user) =>
          removeUser(tx, visit.actor, await lockAdditional(tx, user, textOf(form, 'id'))),
        );
        return { done: 'removed' };
      },
    },
    rename: {
      async run(visit, form) {
        const displayName = personalName.safeParse(textOf(form, 'name')).data;
        if (!displayName) return { problem: 'form.bad_text' };
        await changeAccount(visit, async (tx, user) =>
          updateUser(tx, visit.actor, await lockAdditional(tx, user, textOf(form, 'id')), { displayName }),
        );
        return { done: 'saved' };
      },
    },
    invite: {
      async run(visit, form) {
        const { settings } = visit.site;
        const address = emailAddress.safeParse(textOf(form, 'email')).data;
        if (!address) return { problem: 'form.bad_email', field: 'email' };
        await inEvenTime(settings, () =>
          changeAccount(visit, async (tx, user) =>
            inviteDelegate(tx, settings, visit.actor, user, await lockManaged(tx, user, textOf(form, 'id')), address),
          ),
        );
        return { done: 'delegate_invited' };
      },
    },
    dismiss: {
      anyTime: true,
      async run(visit, form) {
        await changeAccount(visit, async (tx, user) =>
          removeDelegate(tx, visit.actor, await lockManaged(tx, user, textOf(form, 'id')), textOf(form, 'delegate')),
        );
        return { done: 'removed' };
      },
    },
    leave: {
      anyTime: true,
      async run(visit, form) {
        await changeAccount(visit, async (tx, user) =>
          removeDelegate(tx, visit.actor, await lockUser(tx, textOf(form, 'id')), user.id),
        );
        return { done: 'removed' };
      },
    },
  },
};
