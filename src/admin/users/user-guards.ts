import { sameAddress } from '../../accounts/emails/email-rules.ts';
import { emailsOf, isVouchedForElsewhere, type Email } from '../../accounts/emails/emails.ts';
import { findUser, lockUser } from '../../accounts/find-user.ts';
import { domainOfAddress } from '../../accounts/groups/domains.ts';
import { groupsByIds, staticGroupIdsOf } from '../../accounts/groups/groups.ts';
import {
  authorityOfGroup,
  authorityOfUser,
  hasRight,
  holdsAtLeast,
  includesPermissions,
  permissionsOnUser,
  permissionsThrough,
} from '../../accounts/rights/authority.ts';
import type { Permission } from '../../accounts/rights/rights.ts';
import { realChanges, updateUser, type UserChanges } from '../../accounts/update-user.ts';
import type { User } from '../../accounts/user.ts';
import { fieldError } from '../../config/errors.ts';
import { factorsOf } from '../../credentials/factors/factors.ts';
import type { Store, Tx } from '../../storage/database.ts';
import { requireMayChangeList } from '../access-lists.ts';
import { forbidden, notFound, guardOwnCredentials, type Caller } from '../caller.ts';

type Field = keyof UserChanges;

/** These open no way in and decide nothing, so they may be changed even on someone who holds more than the caller. */
const HARMLESS = new Set<Field>([
  'givenName',
  'familyName',
  'displayName',
  'names',
  'picture',
  'locale',
  'timeZone',
  'address',
  'notes',
  'prefs',
]);

/** Ways in, and ways to hand the account to somebody who could then add one. */
const CREDENTIALS = new Set<Field>([
  'login',
  'windowsAccount',
  'emails',
  'phone',
  'phoneVerified',
  'twoFactor',
  'passwordHash',
  'passwordMustChange',
  'passwordMaxAgeDays',
  'passwordArchived',
  'passwordSignInDisabled',
  'domainId',
  'ownerId',
  'parentId',
  'access',
]);

async function requirePermission(
  store: Store,
  { authority }: Caller,
  user: User | undefined,
  permission: Permission,
): Promise<User> {
  const permissions = user && (await permissionsOnUser(store, authority, user));
  if (!user || !permissions?.read) throw notFound('user');
  if (!permissions[permission]) throw forbidden(`You may not ${permission} this user.`);
  return user;
}

export async function userFor(
  store: Store,
  caller: Caller,
  id: string,
  permission: Permission = 'read',
): Promise<User> {
  return requirePermission(store, caller, await findUser(store, id), permission);
}

export async function lockedUserFor(tx: Tx, caller: Caller, id: string, permission: Permission): Promise<User> {
  return requirePermission(tx, caller, await lockUser(tx, id), permission);
}

export async function holdsNoLessThan(store: Store, { authority }: Caller, user: User): Promise<boolean> {
  return authority.admin || holdsAtLeast(store, authority, await authorityOfUser(store, user));
}

export async function requireNoLessThan(store: Store, caller: Caller, user: User): Promise<void> {
  if (!(await holdsNoLessThan(store, caller, user))) throw forbidden('This user holds rights that you do not.');
}

/** For what ends or adds a way in, such as sessions and keys. */
export async function controlledUser(
  tx: Tx,
  caller: Caller,
  id: string,
  permission: Permission = 'write',
): Promise<User> {
  const user = await lockedUserFor(tx, caller, id, permission);
  await requireNoLessThan(tx, caller, user);
  return user;
}

export async function userForCredentials(tx: Tx, caller: Caller, id: string): Promise<User> {
  const user = await controlledUser(tx, caller, id);
  guardOwnCredentials(caller, user.id);
  return user;
}

function isVouchedFor(email: Email): boolean {
  return email.verified || email.isPrimary;
}

/** Apps take an address at a domain's mail domain as proof of belonging there, whichever domain the account is in. */
async function domainsClaimedBy(tx: Tx, emails: Email[], user?: User): Promise<string[]> {
  const stored = user ? await emailsOf(tx, user.id) : [];
  const claimed: string[] = [];
  for (const { address, verified } of emails.filter(isVouchedFor)) {
    const before = stored.find((email) => sameAddress(email.address, address));
    if (before && (verified ? before.verified : isVouchedFor(before))) continue;
    // It would be this account's `email` claim too, and an app that goes by the address would take one for the other.
    if (await isVouchedForElsewhere(tx, address, user?.id))
      throw fieldError('email', `"${address}" belongs to another account`, 'conflict');
    const domain = await domainOfAddress(tx, address);
    if (domain && domain.id !== user?.domainId) claimed.push(domain.id);
  }
  return claimed;
}

/** Nobody grants more than they hold: not as a right, not through a group, and not by moving someone out of reach. */
export async function requireMayGrant(tx: Tx, { authority }: Caller, changes: UserChanges, user?: User): Promise<void> {
  if (authority.admin) return;
  if (changes.admin) throw forbidden('Only an admin can make an admin.');
  if (changes.windowsAccount) throw forbidden('Only an admin can bind an account to a Windows user.');
  const lacking = changes.rights?.find((right) => !hasRight(authority, right));
  if (lacking) throw forbidden(`You cannot grant the right ${lacking}, which you do not hold.`);

  const before = new Set(user && changes.groupIds ? await staticGroupIdsOf(tx, user.id) : []);
  for (const group of await groupsByIds(tx, [...before.symmetricDifference(new Set(changes.groupIds))])) {
    const mayAssign = hasRight(authority, 'manage_groups') || permissionsThrough(authority, [group.id]).write;
    if (!mayAssign || !(await holdsAtLeast(tx, authority, await authorityOfGroup(tx, group)))) {
      throw forbidden('You may not change who is in one of these groups.');
    }
  }

  const movesDomain = changes.domainId !== undefined && changes.domainId !== (user?.domainId ?? null);
  const domains = movesDomain ? [changes.domainId, user?.domainId].filter((id) => typeof id === 'string') : [];
  const beyondReach = (id: string): boolean =>
    !hasRight(authority, 'manage_domains') && !permissionsThrough(authority, [id]).write;
  if (domains.some(beyondReach)) throw forbidden('You may not change who is in this domain.');
  if (changes.emails && (await domainsClaimedBy(tx, changes.emails, user)).some(beyondReach))
    throw forbidden('One of these addresses belongs to a domain whose users you may not write.');
}

/** Time is held like a right: only an admin in person can give their own account more of it. */
function refuseOwnExtension({ actor, authority }: Caller, user: User, changes: UserChanges): void {
  if (actor.userId !== user.id || (authority.admin && !actor.keyId)) return;
  for (const field of ['validTo', 'expiresAt'] as const) {
    if (field in changes && (changes[field] ?? Infinity) > (user[field] ?? Infinity))
      throw forbidden('You cannot put off the end of your own account.');
  }
}

/** Changes a user that the caller may write, which `lockedUserFor` has checked. */
export async function updateUserAs(tx: Tx, caller: Caller, user: User, wanted: UserChanges): Promise<User> {
  const changes = await realChanges(tx, user, wanted);
  const fields = Object.keys(changes) as Field[];
  if (fields.some((field) => CREDENTIALS.has(field))) guardOwnCredentials(caller, user.id);
  if (fields.some((field) => !HARMLESS.has(field))) await requireNoLessThan(tx, caller, user);
  refuseOwnExtension(caller, user, changes);
  // A factor that a reset does not ask for could be the mailbox itself, which would then count twice.
  if (changes.twoFactor === false && (await factorsOf(tx, user.id)).length > 0) {
    throw fieldError('two_factor', 'stays on while the user has factors; reset them instead', 'conflict');
  }
  await requireMayGrant(tx, caller, changes, user);
  if (changes.access) await requireMayChangeList(tx, caller, { targetId: user.id, targetKind: 'user' }, changes.access);

  const before = await permissionsOnUser(tx, caller.authority, user);
  if (changes.ownerId && !before.delete)
    throw forbidden('An owner may delete the user, so only someone who may can name one.');
  const updated = await updateUser(tx, caller.actor, user, wanted);
  if (!includesPermissions(before, await permissionsOnUser(tx, caller.authority, updated))) {
    throw forbidden('This change would give you more access to the user than you have.');
  }
  return updated;
}
