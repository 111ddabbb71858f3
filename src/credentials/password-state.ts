import { findDomain } from '../accounts/domains.ts';
import type { User } from '../accounts/user.ts';
import type { Store } from '../storage/database.ts';

/** Why no password, not even the right one, opens this account. */
export async function whyPasswordIsOff(store: Store, user: User): Promise<string | undefined> {
  if ((await findDomain(store, user.domainId))?.localPasswords === false) return 'domain_forbids_passwords';
  if (user.passwordHash === null) return 'no_password';
  if (user.passwordArchived) return 'password_archived';
  return user.passwordSignInDisabled ? 'password_sign_in_disabled' : undefined;
}
