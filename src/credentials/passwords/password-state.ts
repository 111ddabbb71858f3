import { findDomain } from '../../accounts/groups/domains.ts';
import type { User } from '../../accounts/user.ts';
import type { Settings } from '../../config/settings-schema.ts';
import type { Store } from '../../storage/database.ts';
import { exists } from '../../storage/statements.ts';

const DIRECTORY_LOGINS = `provider_logins JOIN upstreams ON upstreams.id = upstream_id
  WHERE user_id = ? AND type = 'ldap' AND disabled = 0`;

/** Why nothing that Portico holds may be this account's first factor: someone whom the company has removed must stay out. */
export async function whyOnlyElsewhere(store: Store, user: User): Promise<string | undefined> {
  if (user.windowsAccount) return 'bound_to_windows';
  const domain = await findDomain(store, user.domainId);
  if (domain?.upstreamId && !domain.localPasswords) return 'domain_forbids_passwords';
  return (await exists(store, DIRECTORY_LOGINS, [user.id])) ? 'in_directory' : undefined;
}

/** Why no password, not even the right one, opens this account. */
export async function whyPasswordIsOff(store: Store, user: User): Promise<string | undefined> {
  if ((await findDomain(store, user.domainId))?.localPasswords === false) return 'domain_forbids_passwords';
  if (user.passwordHash === null) return 'no_password';
  if (user.passwordArchived) return 'password_archived';
  return user.passwordSignInDisabled ? 'password_sign_in_disabled' : whyOnlyElsewhere(store, user);
}

/** After `passwords.legacy_until`, an account still on another system's hash has to reset its password. */
export function isPastCutOff({ passwords }: Settings, user: User): boolean {
  return user.passwordFormat !== 'argon2' && Date.now() >= (passwords.legacy_until ?? Infinity);
}
