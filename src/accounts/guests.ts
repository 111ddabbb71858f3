import type { Actor } from '../audit/audit.ts';
import type { Tx } from '../storage/database.ts';
import { createUser, type NewUser } from './create-user.ts';
import { systemUserId } from './system-user.ts';
import type { User } from './user.ts';

/** The `amr` values of a guest, who has proven nothing but holding a browser or a link. */
export const GUEST_METHODS = { anonymous: 'anon', invited: 'link' };

export async function createGuest(
  tx: Tx,
  actor: Actor,
  clientId: string,
  fields: Partial<Pick<NewUser, 'displayName' | 'locale' | 'emails'>>,
): Promise<User> {
  // Not the app's own user: an owner could turn its guest into an account that every app admits.
  return createUser(tx, actor, { ...fields, type: 'guest', guestOf: clientId, ownerId: await systemUserId(tx) });
}
