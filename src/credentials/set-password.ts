import { Users, type User } from '../accounts/user.ts';
import { audit, type Actor } from '../audit/audit.ts';
import { DAY } from '../config/values.ts';
import { endAllAccess } from '../sessions/end-access.ts';
import type { Tx } from '../storage/database.ts';
import type { StoredPassword } from './stored-password.ts';

export function mustChoosePassword(user: User): boolean {
  if (user.passwordMustChange) return true;
  const { passwordMaxAgeDays: maxAge, passwordChangedAt: changedAt } = user;
  return maxAge !== null && Date.now() >= (changedAt ?? user.createdAt) + maxAge * DAY;
}

/** Ends all access, since whoever knew the old password may be signed in. The caller holds the user's row. */
export async function setPassword(tx: Tx, actor: Actor, user: User, password: StoredPassword): Promise<void> {
  const changes = { ...password, passwordMustChange: false, passwordArchived: false };
  await Users.update(tx, { ...changes, version: user.version + 1, updatedAt: Date.now() }, 'id = ?', [user.id]);
  await endAllAccess(tx, user.id);
  await audit(tx, actor, 'password.changed', { userId: user.id });
}
