import { randomUUID } from 'node:crypto';
import { secretFingerprint, storedSecret } from '../../clients/client.ts';
import { addSelfRegistered, definitionFromMetadata } from '../../clients/self-registered.ts';
import { authMethodOf, usesSecret } from '../../config/client-schema.ts';
import { PorticoError } from '../../config/errors.ts';
import { parseJson } from '../../config/json-input.ts';
import { digest, randomSecret, sameSecret } from '../../storage/secrets.ts';
import { readBody } from '../../web/body.ts';
import type { WebContext, WebMiddleware } from '../../web/request.ts';
import { actorOf, REGISTRATION_PATH, type Site } from '../site.ts';

const MAX_BODY_BYTES = 16 * 1024;

function refuse(ctx: WebContext, status: number, error: string, description: string): void {
  ctx.status = status;
  ctx.body = { error, error_description: description };
  Object.assign(ctx.state.notes, { error, detail: description.slice(0, 300) });
}

async function register({ db, vault, settings }: Site, ctx: WebContext): Promise<void> {
  const metadata = parseJson(await readBody(ctx, MAX_BODY_BYTES), 'The request body');
  const definition = await definitionFromMetadata(db.read, settings, randomUUID(), metadata);
  const secret = usesSecret(definition) ? randomSecret() : undefined;
  const secrets = secret ? [storedSecret(vault, secretFingerprint(definition.client_id, secret))] : [];
  const { createdAt } = await db.write((tx) =>
    addSelfRegistered(tx, settings, actorOf(ctx, 'oauth'), { definition, secrets, origin: 'registration' }),
  );

  const { client_id, client_name, application_type, redirect_uris, grant_types, scope, jwks, jwks_uri } = definition;
  const { id_token_signed_response_alg, dpop_bound_access_tokens, require_pushed_authorization_requests } = definition;
  ctx.status = 201;
  ctx.body = {
    client_id,
    client_id_issued_at: Math.floor(createdAt / 1000),
    ...(secret && { client_secret: secret, client_secret_expires_at: 0 }),
    token_endpoint_auth_method: authMethodOf(definition),
    response_types: ['code'],
    client_name,
    application_type,
    redirect_uris,
    grant_types,
    scope,
    jwks,
    jwks_uri,
    id_token_signed_response_alg,
    dpop_bound_access_tokens,
    require_pushed_authorization_requests,
  };
}

/** RFC 7591. The library's own endpoint would store whatever it accepts, and keep the secret readable. */
export function registrationEndpoint(site: Site): WebMiddleware {
  const { mode, initial_token } = site.settings.client_registration;
  return async (ctx, next) => {
    if (ctx.path !== REGISTRATION_PATH || mode === 'closed') return next();
    ctx.set({
      'Cache-Control': 'no-store',
      'Access-Control-Allow-Origin': '*',
      'Access-Control-Allow-Headers': 'Authorization, Content-Type',
    });
    if (ctx.method === 'OPTIONS') return void (ctx.status = 204);
    if (ctx.method !== 'POST') {
      ctx.set('Allow', 'POST');
      return refuse(ctx, 405, 'invalid_request', 'This address takes POST.');
    }
    if (!(await site.rateLimit.allows(ctx, 'client_registrations')))
      return refuse(ctx, 429, 'temporarily_unavailable', 'Too many registrations from this address.');
    const token = ctx.get('Authorization').replace(/^Bearer +/i, '');
    if (mode === 'token' && !(initial_token && sameSecret(digest(token), digest(initial_token)))) {
      ctx.set('WWW-Authenticate', 'Bearer error="invalid_token"');
      return refuse(ctx, 401, 'invalid_token', 'Registering needs the initial access token.');
    }
    await register(site, ctx).catch((error: unknown) => {
      if (!(error instanceof PorticoError)) throw error;
      if (error.code === 'busy') return refuse(ctx, 503, 'temporarily_unavailable', error.message);
      const aboutRedirects = error.fields.some(({ field }) => field.startsWith('redirect_uris'));
      refuse(ctx, 400, aboutRedirects ? 'invalid_redirect_uri' : 'invalid_client_metadata', error.message);
    });
  };
}
