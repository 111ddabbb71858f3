import type { Email } from './emails/emails.ts';
import { fold, sortKey } from './names.ts';
import { nameOf, type User, type UserKeys } from './user.ts';

/** The columns that follow from the rest of the account. */
export function derivedColumns(user: User, emails: Email[]): UserKeys & Pick<User, 'email' | 'emailVerified'> {
  const primary = emails.find((email) => email.isPrimary);
  const searchable = [
    user.login,
    user.displayName,
    [user.givenName, user.familyName].filter(Boolean).join(' '),
    ...Object.values(user.names).flatMap((names) => Object.values(names)),
    ...emails.map((email) => email.address),
    user.phone,
    user.company,
  ];
  return {
    email: primary?.address ?? null,
    emailVerified: primary?.verified ?? false,
    loginKey: sortKey(user.login),
    emailKey: sortKey(primary?.address ?? null),
    nameKey: sortKey(nameOf(user)),
    shortnameKey: user.shortname === null ? null : fold(user.shortname),
    searchText: fold(searchable.filter(Boolean).join('\n')),
  };
}
