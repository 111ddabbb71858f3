import type { FindAccount } from 'oidc-provider';
import { mayAskFor, type Client } from '../../clients/client.ts';
import type { ResourceDefinition } from '../../config/resource-schema.ts';
import type { Settings } from '../../config/settings-schema.ts';
import { MFA } from '../../credentials/factors/second-factor-rules.ts';
import { forbiddenScope } from '../scopes.ts';
import { secondsFor } from './lifetimes.ts';

type IssuedToken = NonNullable<Parameters<FindAccount>[2]>;

/** Why a person's code or token, though unexpired, would not be issued under today's settings. */
export function whyOutdated(settings: Settings, client: Client, token: IssuedToken): string | undefined {
  const scope = forbiddenScope(settings, client, token.scopes, 'person');
  if (scope) return `the client may no longer ask for the scope ${scope}`;
  const hadTwoFactors = 'amr' in token && token.amr?.includes(MFA);
  if (client.definition.require_second_factor && token.kind !== 'AccessToken' && !hadTwoFactors) {
    return 'the client has come to require a second factor';
  }
  if (
    token.kind === 'RefreshToken' &&
    token.totalLifetime() >= secondsFor(settings.lifetimes, client, 'refresh_token_total')
  ) {
    return 'the chain is older than lifetimes.refresh_token_total';
  }
  return undefined;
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
