import { errors, type ResourceServer } from 'oidc-provider';
import type { Capacity } from '../accounts/account-rule.ts';
import { mayAskFor, type Client } from '../clients/client.ts';
import type { Registry } from '../clients/registry.ts';
import { listsClient } from '../clients/resources.ts';
import { claimsByScope, POWER_SCOPES } from '../config/claim-schema.ts';
import type { Settings } from '../config/settings-schema.ts';
import { durationInMs } from '../config/values.ts';
import { upstreamConsentKey, type Scopes } from '../sessions/consents.ts';
import { requestedClaimNames, scopesOfClaims } from './requested-claims.ts';
import { textParam, type Site } from './site.ts';

/** A resource as one client may use it. One that the client is not listed for is as good as unknown. */
export async function resourceServerFor(
  registry: Registry,
  client: Client,
  identifier: string,
): Promise<ResourceServer> {
  const definition = (await registry.resource(identifier))?.definition;
  if (!definition || !listsClient(definition, client)) {
    throw new errors.InvalidTarget('the resource is unknown, or does not list this client');
  }
  return {
    scope: definition.scopes.filter((scope) => mayAskFor(client, scope)).join(' '),
    accessTokenTTL: Math.floor(durationInMs(definition.token_lifetime) / 1000),
    accessTokenFormat: 'jwt',
    jwt: { sign: { alg: definition.alg } },
  };
}

/** The scopes that are Portico's own, not a resource's. */
export function identityScopes({ claims }: Settings): string[] {
  return [...Object.keys(claimsByScope(claims)), ...POWER_SCOPES];
}

/**
 * The first identity scope that the client may not have. Scopes that nobody knows are ignored, as OpenID asks.
 * To act with a person's admin rights, a client must list `admin`; a service has only its own user's rights.
 * A pairwise client must list `account` too, since the API shows the account's real id.
 */
export function forbiddenScope(
  settings: Settings,
  client: Client,
  scopes: Iterable<string>,
  capacity: Capacity,
): string | undefined {
  const asked = [...scopes];
  if (client.definition.scope === undefined) {
    const onlyIfListed = client.definition.subject_type === 'pairwise' ? ['admin', 'account'] : ['admin'];
    return capacity === 'person' ? onlyIfListed.find((scope) => asked.includes(scope)) : undefined;
  }
  return asked.find((scope) => !mayAskFor(client, scope) && identityScopes(settings).includes(scope));
}

export function requireAllowedScopes(
  settings: Settings,
  client: Client,
  scopes: Iterable<string>,
  capacity: Capacity,
): void {
  const scope = forbiddenScope(settings, client, scopes, capacity);
  if (scope) throw new errors.InvalidScope('requested scope is not allowed', scope);
}

/** What an authorization request asks for, and so what consent and the grant must cover. */
export async function requestedScopes(
  { registry, settings }: Site,
  client: Client,
  params: Record<string, unknown> = {},
): Promise<Scopes> {
  const asked = textParam(params, 'scope')?.split(' ') ?? [];
  const resources: Scopes['resources'] = {};
  for (const identifier of [params.resource ?? []].flat().map(String)) {
    const offered = (await resourceServerFor(registry, client, identifier)).scope.split(' ');
    resources[identifier] = asked.filter((scope) => scope !== '' && offered.includes(scope));
  }
  if (asked.includes('provider_tokens'))
    for (const id of client.definition.provider_tokens ?? []) resources[upstreamConsentKey(id)] = [];
  const implied = scopesOfClaims(settings, requestedClaimNames(params)).filter((scope) => mayAskFor(client, scope));
  return {
    identity: identityScopes(settings).filter((scope) => asked.includes(scope) || implied.includes(scope)),
    resources,
  };
}
