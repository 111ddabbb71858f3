import { z } from 'zod';
import { findUser, lockUser } from '../../accounts/find-user.ts';
import { updateUser } from '../../accounts/update-user.ts';
import type { User } from '../../accounts/user.ts';
import { notFound, type Caller } from '../caller.ts';
import { operation } from '../operation.ts';
import { bookkeeping } from '../shapes.ts';
import { ownChanges } from './user-changes.ts';
import { ownFields } from './user-input.ts';
import { profileOutput, profileView } from './user-views.ts';

const meOutput = profileOutput
  .extend({ prefs: z.record(z.string(), z.unknown()), version: bookkeeping.version })
  .meta({ id: 'Me' });

/** Not the actor, who may be a delegate. */
function ownId({ authority }: Caller): string {
  return authority.holderIds[0];
}

function meView(user: User): z.output<typeof meOutput> {
  return { ...profileView(user), prefs: user.prefs, version: user.version };
}

export const get = operation({
  id: 'getMe',
  method: 'GET',
  path: '/me',
  summary: "Read the caller's own profile and prefs",
  scope: 'account',
  response: meOutput,
  async run({ db, caller }) {
    const user = await findUser(db.read, ownId(caller));
    if (!user) throw notFound('user');
    return meView(user);
  },
});

export const update = operation({
  id: 'updateMe',
  method: 'PATCH',
  path: '/me',
  summary: "Change the caller's own profile and prefs",
  scope: 'account',
  body: ownFields,
  response: meOutput,
  versioned: true,
  run: ({ db, caller, body, requireVersion }) =>
    db.write(async (tx) => {
      const user = await lockUser(tx, ownId(caller));
      requireVersion(user);
      return meView(await updateUser(tx, caller.actor, user, ownChanges(body, user)));
    }),
});
