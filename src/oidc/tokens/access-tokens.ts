import { errors, type AccessToken, type ClientCredentials, type KoaContextWithOIDC } from 'oidc-provider';
import { findActingAccount, type AccountState } from '../../accounts/account-rule.ts';
import { noteSeen } from '../../accounts/last-seen.ts';
import { admits } from '../../clients/admission.ts';
import type { Client } from '../../clients/client.ts';
import type { ActingClient } from '../../clients/registry.ts';
import { subjectFor } from '../../clients/subjects.ts';
import { findLiveKey, type LiveKey } from '../../credentials/access-keys.ts';
import { partiesOfGrant } from '../../sessions/grants.ts';
import type { Store } from '../../storage/database.ts';
import type { Vault } from '../../storage/vault.ts';
import { groupNamesOf } from '../claims.ts';
import { delegationOfGrant, standingDelegation, type Delegation } from '../delegation.ts';
import { loadedClient } from '../request-client.ts';
import { requireAllowedScopes } from '../scopes.ts';
import { textParam, type Site } from '../site.ts';

const KEY_REF = 'key.';

/** What an access token says about the authority it was issued under. */
export interface TokenBasis {
  sub?: unknown;
  /** A person's grant, an access key, or for a service the state of its client and account when the token was made. */
  grant_ref?: unknown;
}

/** Whom a token acts as. */
export interface Bearer extends Delegation {
  account: AccountState;
  /** Set for an access key, and for a token that one was traded for. */
  keyId?: string;
}

// A service's tokens can be too many to delete at once, so they carry what voids them instead.
function serviceRef({ client, applicationUser }: ActingClient): string {
  return `${client.createdAt}.${applicationUser?.accessEpoch}`;
}

/** An application user has no ID token or userinfo, so its groups travel in the access token. */
async function subjectClaims(store: Store, account: AccountState): Promise<Record<string, unknown>> {
  const groups = account.type === 'application' ? await groupNamesOf(store, account.id) : [];
  return { sub: account.id, ...(account.type === 'guest' && { guest: true }), ...(groups.length > 0 && { groups }) };
}

export async function keyClaims(store: Store, { key, owner }: LiveKey): Promise<Record<string, unknown>> {
  return { ...(await subjectClaims(store, owner)), grant_ref: KEY_REF + key.id };
}

export async function admittedPerson(store: Store, client: Client, sub: unknown): Promise<AccountState | undefined> {
  const account = typeof sub === 'string' ? await findActingAccount(store, sub, 'person') : undefined;
  return account && (await admits(store, client, account)) ? account : undefined;
}

/** Whom a token of this client acts as, if all that it rests on still holds. */
export async function bearerOf(
  store: Store,
  acting: ActingClient,
  { sub, grant_ref: ref }: TokenBasis = {},
): Promise<Bearer | undefined> {
  if (typeof ref !== 'string') return undefined;
  if (ref.startsWith(KEY_REF)) {
    const live = await findLiveKey(store, 'id', ref.slice(KEY_REF.length));
    return live && (await admits(store, acting.client, live.owner))
      ? { account: live.owner, keyId: live.key.id }
      : undefined;
  }
  const { applicationUser } = acting;
  if (applicationUser && applicationUser.id === sub)
    return ref === serviceRef(acting) ? { account: applicationUser } : undefined;
  // By the grant, since a pairwise `sub` names no account.
  const parties = await partiesOfGrant(store, ref);
  const account = await admittedPerson(store, acting.client, parties?.userId);
  const delegation = account && (await standingDelegation(store, parties?.delegateId, account.id));
  return account && delegation && { account, ...delegation };
}

/** What an app must learn whatever it has asked for: that this is a guest, or that someone else is acting. */
export function standingClaims(
  vault: Vault,
  client: Client,
  account: { type?: string },
  { delegateId }: Delegation,
): Record<string, unknown> {
  return {
    ...(account.type === 'guest' && { guest: true }),
    ...(delegateId && { act: { sub: subjectFor(vault, client, delegateId) } }),
  };
}

async function personClaims(
  { db, vault, registry }: Site,
  ctx: KoaContextWithOIDC | undefined,
  token: AccessToken,
): Promise<Record<string, unknown> | undefined> {
  const client = await registry.client(token.clientId ?? '');
  const type = textParam(ctx?.oidc.account, 'type');
  const delegation = await delegationOfGrant(db.read, token.grantId, token.accountId);
  if (!client || !delegation) throw new errors.InvalidGrant('the delegation has ended');
  const claims = {
    ...standingClaims(vault, client, { type }, delegation),
    ...(token.resourceServer && { grant_ref: token.grantId }),
  };
  return Object.keys(claims).length > 0 ? claims : undefined;
}

export async function extraTokenClaims(
  site: Site,
  ctx: KoaContextWithOIDC,
  token: AccessToken | ClientCredentials,
): Promise<Record<string, unknown> | undefined> {
  const { db, settings } = site;
  if (token.kind === 'AccessToken') return personClaims(site, ctx, token);
  // Token exchange has set them.
  if (token.extra) return token.extra;

  const acting = loadedClient(ctx, token.clientId);
  if (!acting.applicationUser) throw new Error('A client with the client_credentials grant has an application user');
  requireAllowedScopes(settings, acting.client, token.scopes, 'application');
  await noteSeen(db, acting.applicationUser);
  return { ...(await subjectClaims(db.read, acting.applicationUser)), grant_ref: serviceRef(acting) };
}
