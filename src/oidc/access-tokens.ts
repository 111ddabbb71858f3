import type { AccessToken, ClientCredentials, KoaContextWithOIDC } from 'oidc-provider';
import { findActingAccount, type AccountState } from '../accounts/account-rule.ts';
import { noteSeen } from '../accounts/last-seen.ts';
import { admits } from '../clients/admission.ts';
import type { Client } from '../clients/client.ts';
import type { ActingClient } from '../clients/registry.ts';
import { findLiveKey, type LiveKey } from '../credentials/access-keys.ts';
import { grantExists } from '../sessions/grants.ts';
import type { Store } from '../storage/database.ts';
import { groupNamesOf } from './claims.ts';
import { loadedClient } from './request-client.ts';
import { requireAllowedScopes } from './scopes.ts';
import type { Site } from './site.ts';

const KEY_REF = 'key.';

/** What an access token says about the authority it was issued under. */
export interface TokenBasis {
  sub?: unknown;
  /** A person's grant, an access key, or for a service the state of its client and account when the token was made. */
  grant_ref?: unknown;
}

/** Whom a token acts as. */
export interface Bearer {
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
  return { sub: account.id, ...(groups.length > 0 && { groups }) };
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
  const account = (await grantExists(store, ref)) ? await admittedPerson(store, acting.client, sub) : undefined;
  return account && { account };
}

export async function extraTokenClaims(
  { db, settings }: Site,
  ctx: KoaContextWithOIDC,
  token: AccessToken | ClientCredentials,
): Promise<Record<string, unknown> | undefined> {
  if (token.kind === 'AccessToken') return token.resourceServer && { grant_ref: token.grantId };
  // Token exchange has set them.
  if (token.extra) return token.extra;

  const acting = loadedClient(ctx, token.clientId);
  if (!acting.applicationUser) throw new Error('A client with the client_credentials grant has an application user');
  requireAllowedScopes(settings, acting.client, token.scopes, 'application');
  await noteSeen(db, acting.applicationUser);
  return { ...(await subjectClaims(db.read, acting.applicationUser)), grant_ref: serviceRef(acting) };
}
