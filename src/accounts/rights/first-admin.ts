import type { Actor } from '../../audit/audit.ts';
import { DAY } from '../../config/values.ts';
import { createLink, findLink, useLink, withdrawLinks } from '../../sessions/one-time-links.ts';
import type { Database, Store } from '../../storage/database.ts';
import { lockInstallation } from '../../storage/installation-lock.ts';
import { createUser, type NewUser } from '../create-user.ts';
import type { User } from '../user.ts';
import { hasAdmin } from './admins.ts';

/** Returns the secret for a set-up link, or nothing when there is an admin. */
export function offerFirstAdmin(db: Database): Promise<string | undefined> {
  return db.write(async (tx) => {
    if (!(await hasAdmin(tx))) return createLink(tx, 'first_admin', DAY);
    await withdrawLinks(tx, 'first_admin');
    return undefined;
  });
}

export async function mayCreateFirstAdmin(store: Store, secret: string): Promise<boolean> {
  return (await findLink(store, 'first_admin', secret)) !== undefined && !(await hasAdmin(store));
}

/** Returns nothing when the link is spent, or when there has been an admin since it was printed. */
export function createFirstAdmin(
  db: Database,
  actor: Actor,
  secret: string,
  fields: NewUser,
): Promise<User | undefined> {
  return db.write(async (tx) => {
    await lockInstallation(tx);
    if ((await hasAdmin(tx)) || !(await useLink(tx, 'first_admin', secret))) return undefined;
    return createUser(tx, actor, { ...fields, admin: true });
  });
}
