import { errors, type KoaContextWithOIDC, type Provider } from 'oidc-provider';
import { admits } from '../clients/admission.ts';
import { mayAskFor } from '../clients/client.ts';
import { TOKEN_EXCHANGE } from '../config/client-schema.ts';
import { SECOND } from '../config/values.ts';
import { useKey } from '../credentials/access-keys.ts';
import { keyClaims } from './access-tokens.ts';
import { loadedClient } from './request-client.ts';
import { resourceServerFor } from './scopes.ts';
import { textParam, type Site } from './site.ts';

const ACCESS_TOKEN = 'urn:ietf:params:oauth:token-type:access_token';
const ACCESS_KEY = 'urn:portico:params:oauth:token-type:access_key';
const PARAMETERS = [
  'subject_token',
  'subject_token_type',
  'actor_token',
  'requested_token_type',
  'resource',
  'audience',
  'scope',
];
const MAX_LIFETIME_SECONDS = 600;

type Params = Record<string, string | undefined>;

function requireSupported({
  subject_token,
  subject_token_type,
  actor_token,
  requested_token_type,
  resource,
  audience,
}: Params): void {
  if (!subject_token) throw new errors.InvalidRequest("missing required parameter 'subject_token'");
  if (subject_token_type !== ACCESS_KEY && subject_token_type !== ACCESS_TOKEN) {
    throw new errors.InvalidRequest(`subject_token_type must be ${ACCESS_KEY} or ${ACCESS_TOKEN}`);
  }
  if (actor_token) throw new errors.InvalidRequest('actor_token is not supported');
  if ((requested_token_type ?? ACCESS_TOKEN) !== ACCESS_TOKEN)
    throw new errors.InvalidRequest(`requested_token_type must be ${ACCESS_TOKEN}`);
  if (resource && audience && resource !== audience)
    throw new errors.InvalidTarget('a token can have only one audience');
}

/** What was asked for if all of it is available, and everything available if nothing was asked. */
function narrowed(available: string[], asked: string | undefined): string {
  const scopes = asked === undefined ? available : [...new Set(asked.split(' ').filter(Boolean))];
  const beyond = scopes.find((scope) => !available.includes(scope));
  if (beyond) throw new errors.InvalidScope('the key, the client or the resource does not allow this scope', beyond);
  if (scopes.length === 0)
    throw new errors.InvalidScope('the key has no scope that this client or resource allows', '');
  return scopes.join(' ');
}

async function exchange({ db, registry, settings }: Site, ctx: KoaContextWithOIDC): Promise<void> {
  const { provider, client: caller } = ctx.oidc;
  const params: Params = Object.fromEntries(PARAMETERS.map((name) => [name, textParam(ctx.oidc.params, name)]));
  requireSupported(params);
  const { client } = loadedClient(ctx, caller?.clientId);
  const live = await useKey(db, params.subject_token ?? '');
  // RFC 8693 answers a subject token that is no good with invalid_request.
  if (!caller || !live || !(await admits(db.read, client, live.owner)))
    throw new errors.InvalidRequest('subject_token is not valid');

  const target = params.resource ?? params.audience;
  const server = target ? await resourceServerFor(registry, client, target) : undefined;
  const available = live.key.scopes.filter((scope) =>
    server ? server.scope.split(' ').includes(scope) : mayAskFor(client, scope),
  );
  const keyLifetime = Math.floor(((live.key.expiresAt ?? Infinity) - Date.now()) / SECOND);
  if (keyLifetime < 1) throw new errors.InvalidRequest('subject_token is about to expire');
  const usualLifetime = server?.accessTokenTTL ?? Math.floor(settings.lifetimes.access_token / SECOND);

  const token = new provider.ClientCredentials({
    client: caller,
    scope: narrowed(available, params.scope),
    resourceServer: target && server ? new provider.ResourceServer(target, server) : undefined,
    expiresIn: Math.min(MAX_LIFETIME_SECONDS, usualLifetime, keyLifetime),
    extra: await keyClaims(db.read, live),
  });
  ctx.body = {
    access_token: await token.save(),
    issued_token_type: ACCESS_TOKEN,
    token_type: token.tokenType,
    expires_in: token.expiration,
    scope: token.scope,
  };
}

/** RFC 8693: trades an access key for a short-lived access token, which dies with the key. */
export function addTokenExchange(provider: Provider, site: Site): void {
  provider.registerGrantType(TOKEN_EXCHANGE, (ctx) => exchange(site, ctx), PARAMETERS);
}
