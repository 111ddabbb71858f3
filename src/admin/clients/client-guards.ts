import { findUser } from '../../accounts/find-user.ts';
import { ownerOfName } from '../../accounts/sign-in-names.ts';
import type { Client } from '../../clients/client.ts';
import type { ClientDefinition } from '../../config/client-schema.ts';
import type { Tx } from '../../storage/database.ts';
import { forbidden, refuseKeyOnOwner, type Caller } from '../caller.ts';
import { controlledUser, requireNoLessThan } from '../users/user-guards.ts';

/** Whoever controls a client can act as its application user, and as any person who lets it have `admin`. */
export async function requireMayControl(
  tx: Tx,
  caller: Caller,
  { definition, applicationUserId }: Client,
): Promise<void> {
  if (!caller.authority.admin && definition.scope?.split(' ').includes('admin')) {
    throw forbidden('Only an admin can create or change a client that lists the scope admin.');
  }
  refuseKeyOnOwner(caller, applicationUserId);
  const user = applicationUserId === null ? undefined : await findUser(tx, applicationUserId);
  if (user) await requireNoLessThan(tx, caller, user);
}

/** Naming a user that exists gives it a new way in, which takes what changing its password would. */
export async function requireMayName(
  tx: Tx,
  caller: Caller,
  { application_user: name }: ClientDefinition,
  existing?: Client,
): Promise<void> {
  if (name === undefined || name === existing?.definition.application_user) return;
  const user = await findUser(tx, (await ownerOfName(tx, name)) ?? name);
  if (user) await controlledUser(tx, caller, user.id);
}
