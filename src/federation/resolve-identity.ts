import { whyRefused } from '../accounts/account-rule.ts';
import { createUser } from '../accounts/create-user.ts';
import { sameMailbox } from '../accounts/emails/email-rules.ts';
import { emailsOf } from '../accounts/emails/emails.ts';
import { lockUser, readUsers } from '../accounts/find-user.ts';
import { findGroup, groupIdsAssignedBy, replaceMemberships, type Group } from '../accounts/groups/groups.ts';
import { markChanged } from '../accounts/mark-changed.ts';
import { fold } from '../accounts/names.ts';
import { ProviderLogins } from '../accounts/provider-logins.ts';
import { authorityOfGroup, authorityOfUser, holdsAtLeast } from '../accounts/rights/authority.ts';
import { ownerOfName } from '../accounts/sign-in-names.ts';
import type { Proof } from '../accounts/start-session.ts';
import type { User } from '../accounts/user.ts';
import { audit, type Actor } from '../audit/audit.ts';
import { PorticoError } from '../config/errors.ts';
import type { UpstreamDefinition } from '../config/upstream-schema.ts';
import { MFA } from '../credentials/factors/second-factor-rules.ts';
import type { Database, Store, Tx } from '../storage/database.ts';
import type { Identity } from './kind.ts';
import { KINDS } from './kinds/table.ts';
import { BY_SUBJECT, findProviderLogin, isUsableSubject, link, providerLoginsOf } from './links.ts';
import { addressOf, isOfAllowedDomain, loginOf, newUserFrom, type Address } from './new-user.ts';
import { sealTokens } from './provider-tokens.ts';
import { mayUseUpstream } from './ways-in.ts';

/** `unlinked`: nobody is signed in by it, but whoever proves a local account can link it to that. */
export type Resolution = { kind: 'proven'; proof: Proof } | { kind: 'unlinked' } | { kind: 'refused' };

const METHODS = { redirect: 'fed', password: 'pwd', ticket: 'wia' };

async function groupsFor(
  store: Store,
  upstream: UpstreamDefinition,
  { groups: theirs = [] }: Identity,
): Promise<Group[]> {
  const spelling = (name: string): string => (upstream.type === 'ldap' ? name.toLowerCase() : name);
  const held = new Set(theirs.map(spelling));
  const mapped = Object.entries(upstream.group_map).filter(([name]) => held.has(spelling(name)));
  const groups: Group[] = [];
  for (const name of [...upstream.groups, ...mapped.map(([, local]) => local)]) {
    const group = await findGroup(store, name);
    if (group) groups.push(group);
  }
  return groups;
}

/** Whoever may write users could make an account with a future admin's address, and wait with its password. */
async function wouldGainRights(tx: Tx, user: User, upstream: UpstreamDefinition, identity: Identity): Promise<boolean> {
  const authority = await authorityOfUser(tx, user);
  for (const group of await groupsFor(tx, upstream, identity)) {
    if (!(await holdsAtLeast(tx, authority, await authorityOfGroup(tx, group)))) return true;
  }
  return false;
}

/** Replaces the groups that this upstream assigned, and leaves all others alone. */
async function refreshGroups(
  tx: Tx,
  actor: Actor,
  user: User,
  upstream: UpstreamDefinition,
  identity: Identity,
): Promise<void> {
  const ids = new Set((await groupsFor(tx, upstream, identity)).map(({ id }) => id));
  const before = await groupIdsAssignedBy(tx, user.id, upstream.id);
  if (ids.symmetricDifference(new Set(before)).size === 0) return;
  await replaceMemberships(tx, user.id, [...ids], upstream.id);
  await markChanged(tx, user);
  await audit(tx, actor, 'user.updated', {
    userId: user.id,
    fields: ['groups'],
    group_ids: [...ids],
    upstream: upstream.id,
  });
}

/** What every use of a provider login brings up to date. `user` must be locked. */
export async function noteUse(
  tx: Tx,
  actor: Actor,
  user: User,
  upstream: UpstreamDefinition,
  identity: Identity,
): Promise<void> {
  const login = await findProviderLogin(tx, upstream.id, identity.subject);
  const sealedTokens =
    login && upstream.store_tokens && identity.tokens ? sealTokens(tx.vault, login, identity.tokens) : null;
  await ProviderLogins.update(tx, { lastUsedAt: Date.now(), sealedTokens }, BY_SUBJECT, [
    upstream.id,
    identity.subject,
  ]);
  await refreshGroups(tx, actor, user, upstream, identity);
}

/** Both sides must have verified the address, and the account must not be somebody else's at this upstream already. */
async function mayLinkByAddress(
  tx: Tx,
  upstream: UpstreamDefinition,
  userId: string,
  { address, verified, trusted }: Address,
): Promise<boolean> {
  if (
    !trusted ||
    !verified ||
    (await providerLoginsOf(tx, userId)).some(({ upstreamId }) => upstreamId === upstream.id)
  )
    return false;
  return (await emailsOf(tx, userId)).some((email) => email.verified && sameMailbox(email.address, address));
}

async function knownAccount(tx: Tx, upstream: UpstreamDefinition, { subject }: Identity): Promise<User | undefined> {
  const [bound] = upstream.type === 'kerberos' ? await readUsers(tx, 'WHERE windows_account = ?', [fold(subject)]) : [];
  if (bound) return lockUser(tx, bound.id);
  const login = await findProviderLogin(tx, upstream.id, subject);
  const user = login && (await lockUser(tx, login.userId));
  // It may have been unlinked while this waited for the lock.
  return user && (await findProviderLogin(tx, upstream.id, subject))?.userId === user.id ? user : undefined;
}

async function linkOrCreateAccount(
  tx: Tx,
  actor: Actor,
  upstream: UpstreamDefinition,
  identity: Identity,
): Promise<User | undefined> {
  if (!(await isOfAllowedDomain(tx, upstream, identity))) return undefined;
  const address = await addressOf(tx, upstream, identity);
  const ownerId = address && (await ownerOfName(tx, address.address));
  if (address && ownerId) {
    const owner = await lockUser(tx, ownerId);
    if (
      whyRefused(owner, 'person') ||
      owner.windowsAccount ||
      !(await mayUseUpstream(tx, owner, upstream)) ||
      !(await mayLinkByAddress(tx, upstream, ownerId, address)) ||
      (await wouldGainRights(tx, owner, upstream, identity))
    )
      return undefined;
    await link(tx, actor, owner, upstream.id, identity.subject);
    return owner;
  }

  const login = loginOf(identity);
  if (!upstream.create_users || (login && (await ownerOfName(tx, login)))) return undefined;
  const user = await createUser(tx, actor, await newUserFrom(tx, upstream, identity, address));
  await link(tx, actor, user, upstream.id, identity.subject, { quietly: true });
  return user;
}

async function whyNotThrough(
  tx: Tx,
  user: User,
  upstream: UpstreamDefinition,
  { subject }: Identity,
): Promise<string | undefined> {
  const refusal = whyRefused(user, 'person');
  if (refusal) return refusal;
  if (user.windowsAccount && (upstream.type !== 'kerberos' || user.windowsAccount !== fold(subject)))
    return 'bound_to_windows';
  return (await mayUseUpstream(tx, user, upstream)) ? undefined : 'managed_elsewhere';
}

/** Turns what an upstream says into a first factor for one account. The pipeline does the rest. */
export async function resolveIdentity(
  db: Database,
  actor: Actor,
  upstream: UpstreamDefinition,
  identity: Identity,
): Promise<Resolution> {
  if (!isUsableSubject(identity.subject)) throw new Error('its subject is missing, or longer than 255 characters');
  const resolve = async (tx: Tx): Promise<Resolution> => {
    // The second look finds a link that a parallel sign-in has committed since the first.
    const user =
      (await knownAccount(tx, upstream, identity)) ??
      (await linkOrCreateAccount(tx, actor, upstream, identity)) ??
      (await knownAccount(tx, upstream, identity));
    const ofStranger =
      user || (await isOfAllowedDomain(tx, upstream, identity)) ? 'not_linked' : 'mail_domain_not_allowed';
    const reason = user ? await whyNotThrough(tx, user, upstream, identity) : ofStranger;
    if (reason) await audit(tx, actor, 'sign_in.refused', { userId: user?.id, upstream: upstream.id, reason });
    if (!user || reason) return { kind: reason === 'not_linked' ? 'unlinked' : 'refused' };

    await noteUse(tx, actor, user, upstream, identity);
    const strong = identity.assurance?.some((value) => upstream.mfa_values.includes(value));
    const methods = [METHODS[KINDS[upstream.type].way], ...(strong ? [MFA] : [])];
    const authenticatedAt = identity.authenticatedAt && Math.min(identity.authenticatedAt, Date.now());
    return {
      kind: 'proven',
      proof: { userId: user.id, accessEpoch: user.accessEpoch, methods, upstreamId: upstream.id, authenticatedAt },
    };
  };
  // Two first sign-ins at once: the second finds the account that the first has made.
  return db.write(resolve).catch((error: unknown) => {
    if (error instanceof PorticoError && error.code === 'conflict') return db.write(resolve);
    throw error;
  });
}
