import type { AccessToken, ClientCredentials, KoaContextWithOIDC } from 'oidc-provider';
import { findActingAccount } from '../accounts/account-rule.ts';
import type { ActingClient } from '../clients/registry.ts';
import type { Store } from '../storage/database.ts';
import { loadedClient } from './request-client.ts';
import { requireAllowedScopes } from './scopes.ts';

/** What an access token says about the authority it was issued under. */
export interface Authority {
  sub?: unknown;
  /** A person's grant, or for a service the state of its client and account when the token was made. */
  grant_ref?: unknown;
}

// A service's tokens can be too many to delete at once, so they carry what voids them instead.
function serviceAuthority({ client, applicationUser }: ActingClient): Authority | undefined {
  return (
    applicationUser && { sub: applicationUser.id, grant_ref: `${client.createdAt}.${applicationUser.accessEpoch}` }
  );
}

export function isCurrentServiceToken(acting: ActingClient, token: Authority | undefined): boolean {
  const current = serviceAuthority(acting);
  return current !== undefined && current.sub === token?.sub && current.grant_ref === token?.grant_ref;
}

export async function isActingPerson(store: Store, sub: unknown): Promise<boolean> {
  return typeof sub === 'string' && (await findActingAccount(store, sub, 'person')) !== undefined;
}

export function extraTokenClaims(
  ctx: KoaContextWithOIDC,
  token: AccessToken | ClientCredentials,
): Record<string, unknown> | undefined {
  if (token.kind === 'AccessToken') return token.resourceServer && { grant_ref: token.grantId };
  const acting = loadedClient(ctx, token.clientId);
  requireAllowedScopes(acting.client, token.scopes);
  return { ...serviceAuthority(acting) };
}
