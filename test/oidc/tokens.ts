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
