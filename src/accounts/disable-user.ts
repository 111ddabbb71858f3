import { audit, type Actor } from '../audit/audit.ts';
import { endAllAccess } from '../sessions/end-access.ts';
import { withdrawLinks } from '../sessions/one-time-links.ts';
import type { Tx } from '../storage/database.ts';
import { lockUser } from './find-user.ts';
import { Users } from './user.ts';

/** Disabling ends all access for good: enabling the account again brings none of it back. */
export async function setDisabled(tx: Tx, actor: Actor, userId: string, disabled: boolean): Promise<void> {
  const user = await lockUser(tx, userId);
  if (user.disabled === disabled) return;
  await Users.update(tx, { disabled, version: user.version + 1, updatedAt: Date.now() }, 'id = ?', [userId]);
  if (disabled) await endAllAccess(tx, userId);
  // A set-up link printed while this admin was disabled must not work when they are disabled again.
  else if (user.admin) await withdrawLinks(tx, 'first_admin');
  await audit(tx, actor, disabled ? 'user.disabled' : 'user.enabled', { userId });
}
