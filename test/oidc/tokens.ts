import { createLocalJWKSet, jwtVerify } from 'jose';

export const OFFLINE = { scope: 'openid email offline_access' };

export async function verifyJwt(portico, jwt, audience) {
  const keys = createLocalJWKSet(await (await portico.fetch('/oauth/jwks')).json());
  return jwtVerify(jwt, keys, { issuer: portico.issuer, audience });
}

/** 'ok', or the protocol's error code. */
export function outcome({ status, body }) {
  return status === 200 ? 'ok' : (body.error ?? status);
}

/** Whether the token's own client is told that it is active. */
export async function isActive(app, token) {
  return (await app.introspect(token)).active;
}

export const TOKEN_EXCHANGE = 'urn:ietf:params:oauth:grant-type:token-exchange';
export const KEY_TYPE = 'urn:portico:params:oauth:token-type:access_key';
export const TRADER = { client_id: 'trader', client_secret: 'trader-secret-0123456789', grant_types: [TOKEN_EXCHANGE] };

export function exchangeKey(portico, subject_token, params = {}, client = 'trader') {
  const request = { grant_type: TOKEN_EXCHANGE, subject_token, subject_token_type: KEY_TYPE, ...params };
  return portico.app(client).post('/oauth/token', request);
}
