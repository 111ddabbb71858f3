import * as client from 'openid-client';
import type { UpstreamDefinition } from '../../config/upstream-schema.ts';
import { MINUTE, SECOND } from '../../config/values.ts';
import type { Demands, Identity, RedirectKind, UpstreamContext } from '../kind.ts';
import { identityOf, mergeUserinfo, STANDARD_CLAIMS, textsOf, type Claims } from './claims.ts';
import { authorizationRequest, configure, refreshTokens, tokensOf, type Query } from './code-flow.ts';
import { discover, discovered, type Discoverable } from './discovery.ts';
import { redeemForIdToken, type IssuerRule } from './id-token.ts';
import { failureOf } from './oauth-errors.ts';

const CLOCK_TOLERANCE_MS = MINUTE;

/** Where a provider departs from plain OpenID Connect. */
export interface OpenIdProvider extends Discoverable {
  isAlso?: IssuerRule;
  /** Used unless the operator chooses. */
  authMethod?: UpstreamDefinition['token_endpoint_auth_method'];
  idTokenSuffices?: boolean;
  parameters?(upstream: UpstreamDefinition, demands: Demands): Query;
  /** Throws `Declined` for someone whom the operator does not admit. */
  identify?(upstream: UpstreamDefinition, claims: Claims, server: client.ServerMetadata): Identity;
}

interface Pending {
  verifier: string;
  nonce: string;
  /** Counted from the request, so that time spent on the upstream's pages is not held against anyone. */
  authenticatedSince?: number;
  needsAuthTime: boolean;
}

function scopeOf(upstream: UpstreamDefinition, server: client.ServerMetadata): string {
  const offline = upstream.store_tokens && server.scopes_supported?.includes('offline_access');
  return [
    ...new Set(['openid', ...(upstream.scopes ?? ['profile', 'email', ...(offline ? ['offline_access'] : [])])]),
  ].join(' ');
}

function freshnessOf({ prompt, max_age }: Query): Pick<Pending, 'authenticatedSince' | 'needsAuthTime'> {
  const seconds = prompt === 'login' ? '0' : max_age;
  const authenticatedSince = seconds === undefined ? undefined : Date.now() - Number(seconds) * SECOND;
  return { authenticatedSince, needsAuthTime: max_age !== undefined };
}

function checkedAuthTime({ auth_time }: Claims, { authenticatedSince, needsAuthTime }: Pending): number | undefined {
  if (typeof auth_time !== 'number') {
    if (needsAuthTime) throw new Error('its ID token has no auth_time, although max_age was sent');
    return undefined;
  }
  if (auth_time * SECOND + CLOCK_TOLERANCE_MS < (authenticatedSince ?? -Infinity)) {
    throw new Error('its auth_time is older than max_age or prompt=login allows');
  }
  return auth_time * SECOND;
}

async function withUserinfo(
  upstream: UpstreamDefinition,
  server: client.ServerMetadata,
  accessToken: string,
  claims: Claims,
): Promise<Claims> {
  if (!server.userinfo_endpoint) return claims;
  const userinfo = await client
    .fetchUserInfo(configure(upstream, server), accessToken, String(claims.sub))
    .catch(failureOf({ name: 'reading userinfo', secrets: [accessToken] }));
  return mergeUserinfo(claims, userinfo);
}

export function openIdKind(provider: OpenIdProvider): RedirectKind<Pending> {
  const serverOf = async (context: UpstreamContext): Promise<client.ServerMetadata> => ({
    ...(await discovered(provider, context)),
    ...(provider.authMethod && { token_endpoint_auth_methods_supported: [provider.authMethod] }),
  });

  return {
    way: 'redirect',

    async check({ upstream }) {
      return `Found the OpenID provider ${(await discover(provider, upstream)).issuer}.`;
    },

    async begin(context, state, demands) {
      const server = await serverOf(context);
      const nonce = client.randomNonce();
      const query: Query = {
        prompt: demands.forceLogin ? 'login' : undefined,
        max_age: demands.maxAgeSeconds?.toString(),
        login_hint: demands.loginHint,
        ...provider.parameters?.(context.upstream, demands),
      };
      const { url, verifier } = await authorizationRequest(context, server, {
        ...query,
        scope: scopeOf(context.upstream, server),
        state,
        nonce,
      });
      return { url, pending: { verifier, nonce, ...freshnessOf(query) } };
    },

    async finish(context, answer, { state, pending }) {
      const { upstream } = context;
      const server = await serverOf(context);
      const checks = { expectedState: state, expectedNonce: pending.nonce, pkceCodeVerifier: pending.verifier };
      const { response, claims } = await redeemForIdToken(context, server, answer, checks, provider.isAlso);
      const authenticatedAt = checkedAuthTime(claims, pending);
      const all = provider.idTokenSuffices
        ? claims
        : await withUserinfo(upstream, server, response.access_token, claims);
      return {
        ...(provider.identify?.(upstream, all, server) ?? identityOf(all, STANDARD_CLAIMS, upstream.mapping)),
        assurance: [...textsOf(claims.amr), ...textsOf(claims.acr)],
        authenticatedAt,
        tokens: tokensOf(response),
      };
    },

    refresh: async (context, tokens) => refreshTokens(context.upstream, await serverOf(context), tokens),
  };
}
