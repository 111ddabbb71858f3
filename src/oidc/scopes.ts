import { errors, type ResourceServer } from 'oidc-provider';
import { mayAskFor, type Client } from '../clients/client.ts';
import type { Registry } from '../clients/registry.ts';
import { durationInMs } from '../config/values.ts';
import type { Scopes } from '../sessions/consents.ts';
import { IDENTITY_SCOPES } from './claims.ts';
import { textParam } from './site.ts';

/** A resource as one client may use it. One that the client is not listed for is as good as unknown. */
export async function resourceServerFor(
  registry: Registry,
  client: Client,
  identifier: string,
): Promise<ResourceServer> {
  const definition = (await registry.resource(identifier))?.definition;
  if (!definition?.clients.includes(client.id)) {
    throw new errors.InvalidTarget('the resource is unknown, or does not list this client');
  }
  return {
    scope: definition.scopes.filter((scope) => mayAskFor(client, scope)).join(' '),
    accessTokenTTL: Math.floor(durationInMs(definition.token_lifetime) / 1000),
    accessTokenFormat: 'jwt',
    jwt: { sign: { alg: definition.alg } },
  };
}

/** The first identity scope outside the client's `scope`. Scopes that nobody knows are ignored, as OpenID asks. */
export function forbiddenScope(client: Client, scopes: Iterable<string>): string | undefined {
  return [...scopes].find((scope) => IDENTITY_SCOPES.includes(scope) && !mayAskFor(client, scope));
}

export function requireAllowedScopes(client: Client, scopes: Iterable<string>): void {
  const scope = forbiddenScope(client, scopes);
  if (scope) throw new errors.InvalidScope('requested scope is not allowed', scope);
}

/** What an authorization request asks for, and so what consent and the grant must cover. */
export async function requestedScopes(
  registry: Registry,
  client: Client,
  params: Record<string, unknown> = {},
): Promise<Scopes> {
  const asked = textParam(params, 'scope')?.split(' ') ?? [];
  const resources: Scopes['resources'] = {};
  for (const identifier of [params.resource ?? []].flat().map(String)) {
    const offered = (await resourceServerFor(registry, client, identifier)).scope.split(' ');
    resources[identifier] = asked.filter((scope) => scope !== '' && offered.includes(scope));
  }
  return { identity: IDENTITY_SCOPES.filter((scope) => asked.includes(scope)), resources };
}
