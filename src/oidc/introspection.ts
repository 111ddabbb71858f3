import { createLocalJWKSet, jwtVerify, type JWK, type JWTPayload } from 'jose';
import type { AccessToken, ClientCredentials, KoaContextWithOIDC, RefreshToken } from 'oidc-provider';
import { SIGNING_ALGORITHMS } from '../config/values.ts';
import { grantExists } from '../sessions/grants.ts';
import type { WebMiddleware } from '../web/request.ts';
import { isActingPerson, isCurrentServiceToken } from './access-tokens.ts';
import { protocolContext } from './library-internals.ts';
import { loadedClient } from './request-client.ts';
import { textParam, type Site } from './site.ts';
import { stillOffered, whyOutdated } from './token-terms.ts';

/** An opaque token has no audience, so only the client it was issued to learns anything about it. */
export async function mayIntrospectOpaque(
  { db, settings }: Site,
  ctx: KoaContextWithOIDC,
  callerId: string,
  token: AccessToken | ClientCredentials | RefreshToken,
): Promise<boolean> {
  if (token.clientId !== callerId) return false;
  const acting = loadedClient(ctx, callerId);
  if (token.kind === 'ClientCredentials') return isCurrentServiceToken(acting, token.extra);
  return !whyOutdated(settings, acting.client, token) && isActingPerson(db.read, token.accountId);
}

async function isLiveFor({ db, registry }: Site, callerId: string, claims: JWTPayload): Promise<boolean> {
  const audience = (await registry.resource(String(claims.aud)))?.definition;
  const issuedTo = await registry.actingClient(String(claims.client_id));
  if (!audience || !issuedTo || !audience.clients.includes(issuedTo.client.id)) return false;
  if (callerId !== issuedTo.client.id && !audience.introspection_clients.includes(callerId)) return false;
  if (!stillOffered(audience, issuedTo.client, claims)) return false;
  if (isCurrentServiceToken(issuedTo, claims)) return true;
  return (await grantExists(db.read, String(claims.grant_ref))) && isActingPerson(db.read, claims.sub);
}

/**
 * The library authenticates the caller and then refuses to introspect a JWT. An API that cannot wait for a token to
 * expire needs to ask all the same, so that refusal is replaced by the answer.
 */
export function jwtIntrospection(site: Site, signingKeys: JWK[]): WebMiddleware {
  const keys = createLocalJWKSet({
    keys: signingKeys.map(({ kty, kid, alg, n, e, crv, x, y }) => ({ kty, kid, alg, n, e, crv, x, y })),
  });
  const checks = { issuer: site.settings.issuer, typ: 'at+jwt', algorithms: [...SIGNING_ALGORITHMS] };

  return async (ctx, next) => {
    await next();
    const oidc = protocolContext(ctx);
    if (oidc?.route !== 'introspection' || !oidc.client || ctx.state.notes.error !== 'unsupported_token_type') return;

    const verified = await jwtVerify(textParam(oidc.params, 'token') ?? '', keys, checks).catch(() => undefined);
    const active = verified !== undefined && (await isLiveFor(site, oidc.client.clientId, verified.payload));
    ctx.state.notes = { client: oidc.client.clientId };
    ctx.status = 200;
    ctx.type = 'json';
    ctx.body = active ? { ...verified.payload, active, token_type: 'Bearer' } : { active };
  };
}
