import { updateUser, type UserChanges } from '../../accounts/update-user.ts';
import type { User } from '../../accounts/user.ts';
import type { Actor } from '../../audit/audit.ts';
import { DAY } from '../../config/values.ts';
import type { Tx } from '../../storage/database.ts';
import { forgiveGuesses } from '../guessing/lockout.ts';
import type { StoredPassword } from './stored-password.ts';

export function mustChoosePassword(user: User): boolean {
  if (user.passwordMustChange) return true;
  const { passwordMaxAgeDays: maxAge, passwordChangedAt: changedAt } = user;
  return maxAge !== null && Date.now() >= (changedAt ?? user.createdAt) + maxAge * DAY;
}

/** The changes that a new password brings: it is in use, and need not be changed unless the caller adds that. */
export function passwordChanges(password: StoredPassword): UserChanges {
  return { ...password, passwordMustChange: false, passwordArchived: false };
}

/** The caller holds the user's row. Guesses at the old password are not held against the new one. */
export async function setPassword(tx: Tx, actor: Actor, user: User, password: StoredPassword): Promise<User> {
  await forgiveGuesses(tx, { userId: user.id });
  return updateUser(tx, actor, user, passwordChanges(password));
}
