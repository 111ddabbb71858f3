import { findDomain } from '../accounts/domains.ts';
import type { User } from '../accounts/user.ts';
import type { Settings } from '../config/settings-schema.ts';
import type { Store } from '../storage/database.ts';

/** Why no password, not even the right one, opens this account. */
export async function whyPasswordIsOff(store: Store, user: User): Promise<string | undefined> {
  if ((await findDomain(store, user.domainId))?.localPasswords === false) return 'domain_forbids_passwords';
  if (user.passwordHash === null) return 'no_password';
  if (user.passwordArchived) return 'password_archived';
  return user.passwordSignInDisabled ? 'password_sign_in_disabled' : undefined;
}

/** After `passwords.legacy_until`, an account still on another system's hash has to reset its password. */
export function isPastCutOff({ passwords }: Settings, user: User): boolean {
  return user.passwordFormat !== 'argon2' && Date.now() >= (passwords.legacy_until ?? Infinity);
}
