import { errors, type FindAccount } from 'oidc-provider';
import { mayAskFor, type Client } from '../clients/client.ts';
import type { ResourceDefinition } from '../config/resource-schema.ts';
import type { Settings } from '../config/settings-schema.ts';
import { SECOND } from '../config/values.ts';
import { loadedClient } from './request-client.ts';
import { forbiddenScope } from './scopes.ts';

type IssuedToken = NonNullable<Parameters<FindAccount>[2]>;

/** Why a person's code or token, though unexpired, would not be issued under today's settings. */
export function whyOutdated({ lifetimes }: Settings, client: Client, token: IssuedToken): string | undefined {
  const scope = forbiddenScope(client, token.scopes);
  if (scope) return `the client may no longer ask for the scope ${scope}`;
  if (token.kind === 'RefreshToken' && token.totalLifetime() * SECOND >= lifetimes.refresh_token_total) {
    return 'the chain is older than lifetimes.refresh_token_total';
  }
  return undefined;
}

/** The account look-up is the one hook that sees the token at a code exchange, a refresh and userinfo alike. */
export function refusingOutdatedTokens(settings: Settings, findAccount: FindAccount): FindAccount {
  return (ctx, sub, token) => {
    const reason = token && whyOutdated(settings, loadedClient(ctx, token.clientId).client, token);
    if (!reason) return findAccount(ctx, sub, token);
    throw token.kind === 'AccessToken' ? new errors.InvalidToken(reason) : new errors.InvalidGrant(reason);
  };
}

/** Whether the resource still has each scope of a JWT, and the client may still ask for it. */
export function stillOffered(
  resource: ResourceDefinition,
  client: Client,
  { scope }: Record<string, unknown>,
): boolean {
  const scopes = typeof scope === 'string' ? scope.split(' ') : [];
  return scopes.every((name) => resource.scopes.includes(name) && mayAskFor(client, name));
}
