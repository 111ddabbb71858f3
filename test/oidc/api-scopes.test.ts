import { expect } from 'chai';
import { userNamed } from '../../src/accounts/find-user.ts';
import { controlledClock } from '../support/clock.ts';
import { sqlite } from '../support/databases.ts';
import { API, CLIENTS, runningPortico } from '../support/portico.ts';
import { isActive, OFFLINE, outcome } from './tokens.ts';

describe('access tokens on the API', () => {
  const portico = runningPortico(sqlite, {
    clients: [
      CLIENTS.spa,
      CLIENTS.service,
      { ...CLIENTS.spa, client_id: 'console', scope: 'openid account admin read' },
    ],
    resources: [{ identifier: API, scopes: ['read'], clients: ['console'] }],
  });
  const clock = controlledClock();
  let admin;
  before(async () => (admin = await portico.addUser({ admin: true })));

  const tokenOf = async (user, scope, params?) =>
    (await portico.app('console').signIn(user, { scope, ...params })).access_token;
  const statuses = (token) =>
    Promise.all(['/me', '/audit'].map(async (path) => (await portico.api(token).send('GET', path)).status));

  it('open /me with the scope account, and the rest with admin and the right to it', async () => {
    expect(await statuses(await tokenOf(admin, 'openid'))).to.deep.equal([403, 403]);
    expect(await statuses(await tokenOf(admin, 'account'))).to.deep.equal([200, 403]);
    expect(await statuses(await tokenOf(admin, 'admin'))).to.deep.equal([403, 200]);
    expect(await statuses(await tokenOf(await portico.addUser(), 'account admin'))).to.deep.equal([200, 403]);
  });

  it("get a person's admin scope only at a client that lists it, and not by a refresh", async () => {
    const spa = portico.app('spa');
    const { refresh_token } = await spa.signIn(admin, OFFLINE);

    expect((await spa.authorize(admin, { scope: 'openid admin' })).params.error).to.equal('invalid_scope');
    expect(outcome(await spa.refresh(refresh_token, { scope: 'openid admin' }))).to.equal('invalid_scope');
  });

  it('are never JWTs for a resource, ID tokens or refresh tokens', async () => {
    const jwt = await tokenOf(admin, 'read account admin', { resource: API });
    const tokens = await portico.app('spa').signIn(admin, { scope: 'openid account offline_access' });

    for (const token of [jwt, tokens.id_token, tokens.refresh_token])
      expect(await statuses(token)).to.deep.equal([401, 401]);
  });

  it('end when their browser signs out', async () => {
    const browser = portico.browser();
    const token = await tokenOf(admin, 'account admin', { browser });

    await browser.submit({}, await browser.open('/oauth/logout'));

    expect(await statuses(token)).to.deep.equal([401, 401]);
  });

  it('give a service the rights of its application user, as they are now', async () => {
    const token = (await portico.app('service').clientCredentials({ scope: 'admin' })).body.access_token;
    expect(await statuses(token)).to.deep.equal([403, 403]);

    await portico.update(await userNamed(portico.db.read, 'app:service'), { rights: ['read_audit'] });

    expect(await statuses(token)).to.deep.equal([403, 200]);
  });

  it('stop, in introspection too, when a service loses one of their scopes', async () => {
    const api = await portico.adminApi();
    const definition = { client_id: 'robot', grant_types: ['client_credentials'], scope: 'account admin' };
    const robot = portico.app(await api.ok('POST', '/clients', definition));
    const token = (await robot.clientCredentials({ scope: 'admin' })).body.access_token;
    expect(await isActive(robot, token)).to.equal(true);

    await api.ok('PATCH', '/clients/robot', { scope: 'account' });

    expect(await statuses(token)).to.deep.equal([401, 401]);
    expect(await isActive(robot, token)).to.equal(false);
  });

  it('mark their account as seen at most once a day, as other uses do, and change no version', async () => {
    const [user, spa, first] = [await portico.addUser(), portico.app('spa'), Date.now()];
    const { refresh_token } = await spa.signIn(user, { scope: 'openid account offline_access' });
    expect(await portico.reload(user)).to.include({ lastSeenAt: first, lastSignInAt: first });

    clock.advance('1439m');
    const { access_token } = (await spa.refresh(refresh_token)).body;
    await portico.api(access_token).ok('GET', '/me');
    expect(await portico.reload(user)).to.include({ lastSeenAt: first });

    clock.advance('1m');
    await portico.api(access_token).ok('GET', '/me');
    expect(await portico.reload(user)).to.include({
      lastSeenAt: Date.now(),
      lastSignInAt: first,
      version: user.version,
    });
  });
});
