import { randomUUID } from 'node:crypto';
import { expect } from 'chai';
import { TOKEN_EXCHANGE } from '../../src/config/client-schema.ts';
import { CLIENTS } from '../support/portico.ts';

const SCOPE = 'openid admin account';

/** The usual clients, and one through which people can use their rights. */
export const WITH_CONSOLE = {
  clients: [
    ...Object.values(CLIENTS),
    {
      client_id: 'console',
      client_secret: 'console-secret-0123456789abcdef',
      redirect_uris: ['https://console.example.com/callback'],
      grant_types: ['authorization_code', TOKEN_EXCHANGE],
      scope: SCOPE,
      skip_consent: true,
    },
  ],
};

export function unique(prefix) {
  return `${prefix}-${randomUUID().slice(0, 8)}`;
}

/** A new user with `fields`, and the API as they call it with a key. */
export async function withKey(portico, fields = {}) {
  const user = await portico.addUser({ passwordHash: null, ...fields });
  return Object.assign(portico.api(await portico.keyFor(user, ['admin', 'account'])), { user });
}

/** The same with an access token from a sign-in. */
export async function withToken(portico, fields = {}) {
  const user = await portico.addUser(fields);
  const { access_token } = await portico.app('console').signIn(user, { scope: SCOPE });
  return Object.assign(portico.api(access_token), { user });
}

export async function exchanged(portico, key) {
  const { body } = await portico.app('console').post('/oauth/token', {
    grant_type: TOKEN_EXCHANGE,
    subject_token: key,
    subject_token_type: 'urn:portico:params:oauth:token-type:access_key',
  });
  expect(body).to.have.property('access_token');
  return portico.api(body.access_token);
}

/** A new group or domain, by its `kind` in the path, whose users `desk` may read, and more by `permissions`. */
export function runBy(admin, kind, desk, permissions = { write: true }, fields = {}) {
  return admin.ok('POST', `/${kind}`, {
    name: unique(kind),
    access: [{ user: desk.user.id, ...permissions }],
    ...fields,
  });
}

export async function expectStatus(status, request) {
  const answer = await request;
  expect(answer.status, JSON.stringify(answer.body)).to.equal(status);
  return answer.body;
}

export async function servedDocument(portico) {
  return (await portico.fetch('/api/v1/openapi.json')).json();
}

export function routesOf(document) {
  return Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ method: method.toUpperCase(), path, operation })),
  );
}
