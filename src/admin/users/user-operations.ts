import { z } from 'zod';
import { STANDINGS } from '../../accounts/account-rule.ts';
import { createUser } from '../../accounts/create-user.ts';
import { confirmIntended } from '../../accounts/emails/confirm-address.ts';
import { emailsOf } from '../../accounts/emails/emails.ts';
import { lockUser } from '../../accounts/find-user.ts';
import { DATE_FILTERS, listUsers, SORT_KEYS } from '../../accounts/list-users.ts';
import { purgeUser, removeUser } from '../../accounts/remove-user.ts';
import { hasRight, permissionsOnSomeUsers, permissionsThrough } from '../../accounts/rights/authority.ts';
import { systemUserId } from '../../accounts/system-user.ts';
import { updateUser } from '../../accounts/update-user.ts';
import { USER_TYPES } from '../../accounts/user.ts';
import { fieldError } from '../../config/errors.ts';
import { line } from '../../config/values.ts';
import { unlockUser } from '../../credentials/guessing/lockout.ts';
import { forbidden, guardOwnCredentials } from '../caller.ts';
import { operation } from '../operation.ts';
import { listOf, paging, timeInput, toList } from '../shapes.ts';
import { changesFrom, isImport, passwordChangesFrom } from './user-changes.ts';
import { controlledUser, lockedUserFor, requireMayGrant, updateUserAs, userFor } from './user-guards.ts';
import { userFields } from './user-input.ts';
import { anyUser, fullUser, fullView, viewName, VIEWS } from './user-views.ts';

const sortNames = Object.keys(SORT_KEYS);
const term = line(320).optional();

const listQuery = z.strictObject({
  q: term.describe('Words to find in names, login, addresses, phone and company.'),
  login: term,
  email: term,
  reference: term,
  shortname: term,
  type: z.enum(USER_TYPES).optional(),
  state: z
    .enum([...STANDINGS, 'locked'])
    .optional()
    .describe('Without it, every user that is not removed.'),
  group: term,
  label: term,
  domain: term,
  ...Object.fromEntries(
    DATE_FILTERS.flatMap((date) => ['after', 'before'].map((side) => [`${date}_${side}`, timeInput.optional()])),
  ),
  sort: z.enum([...sortNames, ...sortNames.map((name) => `-${name}`)]).default('created_at'),
  view: viewName,
  ...paging,
});

export const list = operation({
  id: 'listUsers',
  method: 'GET',
  path: '/users',
  summary: 'List, search and look up users',
  query: listQuery,
  response: listOf(anyUser),
  async run(call) {
    const { sort, view, ...filter } = call.query;
    const order = { sort: sort.replace('-', '') as keyof typeof SORT_KEYS, descending: sort.startsWith('-') };
    const page = await listUsers(call.db.read, call.caller.authority, { ...filter, ...order });
    return toList(page, (user) => VIEWS[view](call, user));
  },
});

export const create = operation({
  id: 'createUser',
  method: 'POST',
  path: '/users',
  summary: 'Create a user',
  body: userFields,
  response: fullUser,
  creates: true,
  async run(call) {
    const { db, caller, body } = call;
    const { authority } = caller;
    const refusal = 'This needs the right write_users, or write access to a group or domain of the new user.';
    if (!permissionsOnSomeUsers(authority).write) throw forbidden(refusal);

    if (Object.keys(body).length === 0)
      throw fieldError('login', 'is missing, and so is everything else about the user');

    const password = await passwordChangesFrom(call, body);
    const user = await db.write(async (tx) => {
      const fields = { ...(await changesFrom(tx, caller, body)), ...password };
      await requireMayGrant(tx, caller, fields);
      if (fields.ownerId && !hasRight(authority, 'write_users'))
        throw forbidden('Naming an owner needs the right write_users.');
      // As the owner, a help desk would keep the user, and the right to delete them, after its own access had ended.
      const ownerId = fields.ownerId ?? (hasRight(authority, 'write_users') ? undefined : await systemUserId(tx));
      const created = await createUser(tx, caller.actor, { ...fields, ownerId, imported: isImport(body) });
      if (!permissionsThrough(authority, [created.domainId, ...(fields.groupIds ?? [])]).write)
        throw forbidden(refusal);
      await confirmIntended(tx, call.settings.issuer, created);
      return created;
    });
    return fullView(call, user);
  },
});

export const get = operation({
  id: 'getUser',
  method: 'GET',
  path: '/users/{id}',
  summary: 'Read a user',
  query: z.strictObject({ view: viewName }),
  response: anyUser,
  run: async (call) => VIEWS[call.query.view](call, await userFor(call.db.read, call.caller, call.param('id'))),
});

export const update = operation({
  id: 'updateUser',
  method: 'PATCH',
  path: '/users/{id}',
  summary: 'Change a user',
  body: userFields,
  response: fullUser,
  versioned: true,
  async run(call) {
    const { db, caller, body, param } = call;
    const password = await passwordChangesFrom(call, body, await userFor(db.read, caller, param('id'), 'write'));
    const updated = await db.write(async (tx) => {
      const user = await lockedUserFor(tx, caller, param('id'), 'write');
      call.requireVersion(user);
      const emails = await emailsOf(tx, user.id);
      const changed = await updateUserAs(tx, caller, user, {
        ...(await changesFrom(tx, caller, body, user)),
        ...password,
      });
      await confirmIntended(tx, call.settings.issuer, changed, emails);
      return changed;
    });
    return fullView(call, updated);
  },
});

export const remove = operation({
  id: 'removeUser',
  method: 'DELETE',
  path: '/users/{id}',
  summary: 'Remove a user, who can be restored until purged',
  query: z.strictObject({
    purge: z.enum(['true', 'false']).default('false').describe('Delete the personal data now, for good.'),
  }),
  versioned: true,
  run: ({ db, caller, param, query, requireVersion }) =>
    db.write(async (tx) => {
      const user = await controlledUser(tx, caller, param('id'), 'delete');
      requireVersion(user);
      const removed = await removeUser(tx, caller.actor, user);
      if (query.purge === 'true') await purgeUser(tx, caller.actor, removed);
    }),
});

export const restore = operation({
  id: 'restoreUser',
  method: 'POST',
  path: '/users/{id}/restore',
  summary: 'Restore a removed user',
  response: fullUser,
  async run(call) {
    const { db, caller, param } = call;
    const user = await db.write(async (tx) =>
      updateUser(tx, caller.actor, await controlledUser(tx, caller, param('id'), 'delete'), { removedAt: null }),
    );
    return fullView(call, user);
  },
});

export const unlock = operation({
  id: 'unlockUser',
  method: 'POST',
  path: '/users/{id}/unlock',
  summary: 'Forget failed sign-in attempts',
  response: fullUser,
  async run(call) {
    const { db, caller, param } = call;
    const user = await db.write(async (tx) => {
      const { id } = await controlledUser(tx, caller, param('id'));
      // Or the key's thief could guess its owner's password without end.
      guardOwnCredentials(caller, id);
      await unlockUser(tx, caller.actor, id);
      return lockUser(tx, id);
    });
    return fullView(call, user);
  },
});
