import type { JWTPayload } from 'jose';
import type { AccessToken, ClientCredentials, KoaContextWithOIDC, RefreshToken } from 'oidc-provider';
import { readResources } from '../../clients/resources.ts';
import { SECOND } from '../../config/values.ts';
import { isAccessKey } from '../../credentials/access-key-format.ts';
import { useKey } from '../../credentials/access-keys.ts';
import type { WebMiddleware } from '../../web/request.ts';
import { delegationOfGrant } from '../delegation.ts';
import { bearerOfJwt } from '../exchange/chain.ts';
import { protocolContext } from '../library-internals.ts';
import { loadedClient } from '../request-client.ts';
import { forbiddenScope } from '../scopes.ts';
import { textParam, type Site } from '../site.ts';
import { admittedPerson, bearerOf, keyClaims } from './access-tokens.ts';
import { whyOutdated } from './token-terms.ts';

type Answer = Record<string, unknown> | undefined;

/** An opaque token has no audience, so only the client it was issued to learns anything about it. */
export async function mayIntrospectOpaque(
  { db, settings }: Site,
  ctx: KoaContextWithOIDC,
  callerId: string,
  token: AccessToken | ClientCredentials | RefreshToken,
): Promise<boolean> {
  if (token.clientId !== callerId) return false;
  const acting = loadedClient(ctx, callerId);
  if (token.kind === 'ClientCredentials') {
    if (forbiddenScope(settings, acting.client, token.scopes, 'application')) return false;
    return (await bearerOf(db.read, acting, token.extra)) !== undefined;
  }
  if (whyOutdated(settings, acting.client, token)) return false;
  if (!(await delegationOfGrant(db.read, token.grantId, token.accountId))) return false;
  return (await admittedPerson(db.read, acting.client, token.accountId)) !== undefined;
}

async function describeJwt(site: Site, callerId: string, claims: JWTPayload): Promise<Answer> {
  const audience = (await site.registry.resource(String(claims.aud)))?.definition;
  if (callerId !== claims.client_id && !audience?.introspection_clients.includes(callerId)) return undefined;
  return (await bearerOfJwt(site, claims)) && claims;
}

/** A key's audience is every resource that has one of its scopes. The caller learns only of its own. */
async function describeKey({ db, settings }: Site, callerId: string, secret: string): Promise<Answer> {
  const served = (await readResources(db.read, '')).filter(({ definition }) =>
    definition.introspection_clients.includes(callerId),
  );
  const live = served.length > 0 ? await useKey(db, secret) : undefined;
  if (!live) return undefined;
  const { scopes, createdAt, expiresAt } = live.key;
  const audience = served.filter(({ definition }) => definition.scopes.some((scope) => scopes.includes(scope)));
  if (audience.length === 0) return undefined;
  return {
    ...(await keyClaims(db.read, live)),
    iss: settings.issuer,
    aud: audience.map(({ id }) => id),
    scope: scopes.filter((scope) => audience.some(({ definition }) => definition.scopes.includes(scope))).join(' '),
    iat: Math.floor(createdAt / SECOND),
    exp: expiresAt === null ? undefined : Math.floor(expiresAt / SECOND),
  };
}

/**
 * The library authenticates the caller, and then refuses to introspect a JWT and knows nothing of access keys. For
 * those two its answer is replaced.
 */
export function ownIntrospection(site: Site): WebMiddleware {
  return async (ctx, next) => {
    await next();
    const oidc = protocolContext(ctx);
    if (oidc?.route !== 'introspection' || !oidc.client) return;
    const callerId = oidc.client.clientId;
    const token = textParam(oidc.params, 'token') ?? '';

    let answer: Answer;
    if (ctx.state.notes.error === 'unsupported_token_type') {
      const claims = await site.keyring.verify(token);
      answer = claims && (await describeJwt(site, callerId, claims));
    } else if (ctx.status === 200 && isAccessKey(token)) {
      answer = await describeKey(site, callerId, token);
    } else {
      return;
    }
    ctx.state.notes = { client: callerId };
    ctx.status = 200;
    ctx.type = 'json';
    ctx.body = answer ? { ...answer, active: true, token_type: answer.cnf ? 'DPoP' : 'Bearer' } : { active: false };
  };
}
