import type { AccountClaims, FindAccount } from 'oidc-provider';
import { actingAccountFinder } from '../accounts/account-rule.ts';
import { nameOf, type User } from '../accounts/user.ts';
import type { Database } from '../storage/database.ts';

export const CLAIMS_BY_SCOPE = {
  openid: ['sub', 'amr', 'auth_time'],
  profile: ['name', 'given_name', 'family_name', 'preferred_username', 'picture', 'locale', 'zoneinfo', 'updated_at'],
  email: ['email', 'email_verified'],
  phone: ['phone_number', 'phone_number_verified'],
  address: ['address'],
};

/** The scopes that are about the account itself, not about a resource. */
export const IDENTITY_SCOPES = [...Object.keys(CLAIMS_BY_SCOPE), 'offline_access'];

const CLAIM_KEYS = [
  'login',
  'displayName',
  'givenName',
  'familyName',
  'picture',
  'locale',
  'timeZone',
  'updatedAt',
  'email',
  'emailVerified',
  'phone',
  'phoneVerified',
  'address',
] as const;

const findForClaims = actingAccountFinder(CLAIM_KEYS);

function claimsOf(user: Pick<User, 'id' | (typeof CLAIM_KEYS)[number]>): AccountClaims {
  const claims = {
    name: nameOf(user),
    given_name: user.givenName,
    family_name: user.familyName,
    preferred_username: user.login,
    picture: user.picture,
    locale: user.locale,
    zoneinfo: user.timeZone,
    updated_at: Math.floor(user.updatedAt / 1000),
    email: user.email,
    email_verified: user.email && user.emailVerified,
    phone_number: user.phone,
    phone_number_verified: user.phone && user.phoneVerified,
    address: user.address,
  };
  // A claim without a value is left out, never null.
  return { ...Object.fromEntries(Object.entries(claims).filter(([, value]) => value !== null)), sub: user.id };
}

/** The library asks this for an existing session, a code, a refresh and userinfo. */
export function accountFinder(db: Database): FindAccount {
  return async (_ctx, sub) => {
    const user = await findForClaims(db.read, sub, 'person');
    return user && { accountId: user.id, claims: () => claimsOf(user) };
  };
}
