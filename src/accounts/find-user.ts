import { PorticoError } from '../config/errors.ts';
import type { Store, Tx } from '../storage/database.ts';
import { lockRows } from '../storage/statements.ts';
import { isUuid } from './names.ts';
import { ownerOfName } from './sign-in-names.ts';
import { Users, type User } from './user.ts';

export const readUsers = Users.reader();

export async function findUser(store: Store, id: string): Promise<User | undefined> {
  const [user] = await readUsers(store, 'WHERE id = ?', [id]);
  return user;
}

/** Reads a user that no one else can change until the transaction ends. */
export async function lockUser(tx: Tx, id: string): Promise<User> {
  await lockRows(tx, 'users', 'id = ?', [id]);
  const user = await findUser(tx, id);
  if (!user) throw new PorticoError('not_found', 'There is no such user.');
  return user;
}

/** Finds the user that an operator means by an id, a login or a sign-in address. */
export async function userNamed(store: Store, name: string): Promise<User> {
  // The id comes first, so that a login chosen to look like somebody's id cannot stand in for them.
  const byId = isUuid(name) ? await findUser(store, name.toLowerCase()) : undefined;
  const ownerId = byId ? undefined : await ownerOfName(store, name);
  const user = ownerId ? await findUser(store, ownerId) : byId;
  if (!user) throw new PorticoError('not_found', `No user has the login, address or id "${name}".`);
  return user;
}
