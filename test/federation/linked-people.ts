import { decodeJwt } from 'jose';
import { link, providerLoginsOf } from '../../src/federation/links.ts';
import { OPERATOR } from '../support/portico.ts';

export const CHEAP_PASSWORDS = { passwords: { failure_delay: '0s', argon2_memory_mib: 8, argon2_passes: 1 } };

/** Links `user` to someone new at the upstream, who is also the next to sign in there. */
export async function linked(portico, upstream, user, { id = 'corp', ...claims } = {}) {
  const { sub } = upstream.next(claims);
  await portico.db.write((tx) => link(tx, OPERATOR, user, id, sub, { quietly: true }));
  return user;
}

export async function linksOf(portico, user) {
  return (await providerLoginsOf(portico.db.read, user.id)).map(({ upstreamId }) => upstreamId);
}

/** The ID token's claims, for a page on which `app` got its code. */
export async function claimsAt(app, { name, text, params }) {
  if (!params.code) throw new Error(`No code on "${name}": ${text}`);
  return decodeJwt((await app.exchange(params.code)).body.id_token);
}

export async function claimsThrough(portico, upstream, params?) {
  const app = portico.app('spa');
  return claimsAt(app, await upstream.signIn(app, params));
}
