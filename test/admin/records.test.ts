import { expect } from 'chai';
import { controlledClock } from '../support/clock.ts';
import { sqlite } from '../support/databases.ts';
import { API, runningPortico } from '../support/portico.ts';
import { expectStatus, unique, WITH_CONSOLE, withToken } from './callers.ts';

const SERVICE = { grant_types: ['client_credentials'] };

describe('the API manages', () => {
  const portico = runningPortico(sqlite, WITH_CONSOLE);
  const clock = controlledClock();
  const list = async (path) => (await api.ok('GET', path)).data;
  const tokenStatus = async (client, params?) => (await portico.app(client).clientCredentials(params)).status;
  let api;
  before(async () => (api = await withToken(portico, { admin: true })));

  it('groups, whose rights and access go with membership and with the group', async () => {
    const group = await api.ok('POST', '/groups', { name: 'Auditors', rights: ['read_audit'] });
    const watched = await api.ok('POST', '/users', { access: [{ group: 'auditors' }] });
    const member = await withToken(portico);
    const membership = `/groups/auditors/members/${member.user.id}`;
    expect((await expectStatus(409, api.send('POST', '/groups', { name: 'AUDITORS' }))).errors[0].field).to.equal(
      'name',
    );

    for (const end of [membership, `/groups/${group.id}`]) {
      await api.ok('PUT', membership);
      await member.ok('GET', '/audit');
      await member.ok('GET', `/users/${watched.id}`);
      await api.ok('DELETE', end);
      await expectStatus(403, member.send('GET', '/audit'));
      await expectStatus(404, member.send('GET', `/users/${watched.id}`));
    }
    expect((await api.ok('GET', `/users/${watched.id}`)).access).to.deep.equal([]);
  });

  it('domains, which new users join by their address, and which go only when empty', async () => {
    const domain = await api.ok('POST', '/domains', { name: 'Books', mail_domains: ['Bücher.example'] });
    expect(domain).to.deep.include({ mail_domains: ['xn--bcher-kva.example'], local_passwords: true });
    await expectStatus(409, api.send('POST', '/domains', { name: 'Rival', mail_domains: ['bücher.example'] }));
    const user = await api.ok('POST', '/users', { email: 'ada@bücher.example' });
    expect(user.domain).to.equal('Books');

    await expectStatus(409, api.send('DELETE', '/domains/books'));
    await api.ok('PATCH', `/users/${user.id}`, { domain: null });
    await api.ok('DELETE', '/domains/books');
    expect(await list('/domains')).to.deep.equal([]);
  });

  describe('clients', () => {
    it('whose secret is shown once', async () => {
      const client = await api.ok('POST', '/clients', SERVICE);
      const path = `/clients/${client.client_id}`;
      expect(await tokenStatus(client)).to.equal(200);

      const later = [
        await api.ok('GET', path),
        await api.ok('PATCH', path, { client_name: 'Cron' }),
        await list('/clients'),
      ];
      const [row] = await portico.db.read.query('SELECT * FROM clients WHERE id = ?', [client.client_id]);
      expect(JSON.stringify([later, row, await list('/audit'), portico.logs])).not.to.include(client.client_secret);
      expect(JSON.stringify(later)).not.to.include(JSON.parse(row.secrets)[0].digest);
      expect(await tokenStatus(client)).to.equal(200);
    });

    it('whose old secret works until the overlap ends, or not at all without one', async () => {
      const first = await api.ok('POST', '/clients', SERVICE);
      const rotate = (overlap) => api.ok('POST', `/clients/${first.client_id}/secrets`, { overlap });
      const second = await rotate('1m');
      expect(second.secrets).to.deep.equal([
        { expires_at: null },
        { expires_at: new Date(Date.now() + 60_000).toISOString() },
      ]);

      clock.advance(59_999);
      expect([await tokenStatus(first), await tokenStatus(second)]).to.deep.equal([200, 200]);
      clock.advance(1);
      expect([await tokenStatus(first), await tokenStatus(second)]).to.deep.equal([401, 200]);
      const third = await rotate('0s');
      expect([await tokenStatus(second), await tokenStatus(third)]).to.deep.equal([401, 200]);
    });

    it('checked as a whole after a change, in which null goes back to the default', async () => {
      const { client_id } = await api.ok('POST', '/clients', {
        redirect_uris: ['https://a.example.com/cb'],
        skip_consent: true,
      });
      const path = `/clients/${client_id}`;
      expect((await expectStatus(400, api.send('PATCH', path, { redirect_uris: null }))).errors[0].field).to.equal(
        'redirect_uris',
      );
      expect(await api.ok('PATCH', path, { skip_consent: null })).to.include({ skip_consent: false });
      await expectStatus(409, api.send('POST', '/clients', { client_id, ...SERVICE }));
    });

    it('deleted with their tokens and their user', async () => {
      const client = await api.ok('POST', '/clients', SERVICE);
      const service = portico.api(
        (await portico.app(client).clientCredentials({ scope: 'account' })).body.access_token,
      );
      await service.ok('GET', '/me');
      await api.ok('DELETE', `/clients/${client.client_id}`);
      await expectStatus(401, service.send('GET', '/me'));
      await expectStatus(404, api.send('GET', `/users/${client.application_user_id}`));
    });
  });

  it('nothing that the settings declare', async () => {
    for (const path of ['/clients/shop', `/resources/${encodeURIComponent(API)}`]) {
      expect(await api.ok('GET', path)).to.include({ origin: 'settings' });
      await expectStatus(409, api.send('PATCH', path, {}));
      await expectStatus(409, api.send('DELETE', path));
    }
    await expectStatus(409, api.send('POST', '/clients/shop/secrets'));
    await expectStatus(409, api.send('POST', '/resources', { identifier: API, clients: [] }));
  });

  it('resources, which take effect with the next request', async () => {
    const resource = 'https://books.example.com/v1';
    const path = `/resources/${encodeURIComponent(resource)}`;
    await api.ok('POST', '/resources', { identifier: resource, scopes: ['read'], clients: [] });
    expect(await tokenStatus('service', { resource })).to.equal(400);
    await api.ok('PATCH', path, { clients: ['service'] });
    expect(await tokenStatus('service', { resource })).to.equal(200);
    await api.ok('DELETE', path);
    expect(await tokenStatus('service', { resource })).to.equal(400);
  });

  it('sessions, ended singly or all at once, and only under their own user', async () => {
    const [user, shop] = [await portico.addUser(), portico.app()];
    const path = `/users/${user.id}/sessions`;
    const tokens = [];
    for (const agent of ['Laptop', 'Phone'])
      tokens.push(await shop.signIn(user, { browser: portico.browser({ 'user-agent': agent }) }));
    const alive = () => Promise.all(tokens.map(async ({ access_token }) => (await shop.userinfo(access_token)).status));
    const laptop = (await list(path)).find((session) => session.user_agent === 'Laptop');

    await expectStatus(404, api.send('DELETE', `/users/${api.user.id}/sessions/${laptop.id}`));
    await api.ok('DELETE', `${path}/${laptop.id}`);
    expect(await alive()).to.deep.equal([401, 200]);
    await api.ok('DELETE', path);
    expect(await alive()).to.deep.equal([401, 401]);
    expect(await list(path)).to.deep.equal([]);
  });

  it("consents, withdrawn with the app's tokens", async () => {
    const user = await portico.addUser();
    const path = `/users/${user.id}/consents`;
    const { access_token } = await portico.app().signIn(user, { scope: 'openid email' });
    expect((await list(path))[0]).to.deep.include({ client_id: 'shop', scopes: ['openid', 'email'] });

    await api.ok('DELETE', `${path}/shop`);
    expect((await portico.app().userinfo(access_token)).status).to.equal(401);
    await expectStatus(404, api.send('DELETE', `${path}/shop`));
  });

  it('keys, shown once, and revoked only under their own user', async () => {
    const path = `/users/${(await api.ok('POST', '/users', { type: 'internal' })).id}/keys`;
    const { key, ...shown } = await api.ok('POST', path, { name: 'cron', scopes: ['account'] });
    expect(await list(path)).to.deep.equal([shown]);
    await expectStatus(404, api.send('DELETE', `/users/${api.user.id}/keys/${shown.id}`));
    await portico.api(key).ok('GET', '/me');

    await api.ok('DELETE', `${path}/${shown.id}`);
    await expectStatus(401, portico.api(key).send('GET', '/me'));
    const now = new Date().toISOString();
    expect(await list(path)).to.deep.equal([{ ...shown, last_used_at: now, revoked_at: now }]);
  });

  it('audit entries: newest first, filtered, paged, and without the values that changed', async () => {
    const { id } = await api.ok('POST', '/users', { type: 'internal' });
    clock.advance('1s');
    const company = unique('company');
    await api.ok('PATCH', `/users/${id}`, { company });
    const events = async (query) => (await list(`/audit?user_id=${id}&${query}`)).map(({ event }) => event);

    const page = await api.ok('GET', `/audit?user_id=${id}&limit=1`);
    expect(page.data[0]).to.deep.include({ via: 'api', actor_id: api.user.id, details: { fields: ['company'] } });
    for (const query of [`cursor=${page.next_cursor}`, 'event=user.created', `before=${new Date().toISOString()}`])
      expect(await events(query)).to.deep.equal(['user.created']);
    expect(await events(`after=${new Date().toISOString()}`)).to.deep.equal(['user.updated']);
    expect(await events(`actor_id=${id}`)).to.deep.equal([]);
  });

  describe('/me', () => {
    const origin = 'https://spa.example.com';
    const allowed = ({ headers }) => headers.get('access-control-allow-origin');
    const signedIn = async (params) =>
      portico.api((await portico.app('spa').signIn(await portico.addUser({ admin: true }), params)).access_token);
    let me;
    before(async () => (me = await signedIn({ scope: 'openid account' })));

    it('merging prefs, and changing the profile and nothing else', async () => {
      await me.ok('PATCH', '/me', { given_name: 'Ada', prefs: { a: 1, b: { c: 2 } } });
      await me.ok('PATCH', '/me', { prefs: { a: null, b: { d: 3 } } });
      expect(await me.ok('GET', '/me')).to.deep.include({ name: 'Ada', prefs: { b: { c: 2, d: 3 } } });

      for (const body of [{ admin: true }, { email: 'a@example.com' }, { password: 'x' }, { attributes: {} }])
        await expectStatus(400, me.send('PATCH', '/me', body));
      await expectStatus(412, me.send('PATCH', '/me', {}, { 'if-match': '"1"' }));
      await expectStatus(403, me.send('GET', '/users'));
    });

    it('only with an opaque token that has the scope', async () => {
      const { status, headers } = await (await signedIn({ scope: 'openid profile' })).send('GET', '/me');
      expect([status, headers.get('www-authenticate')]).to.deep.equal([
        403,
        'Bearer error="insufficient_scope", scope="account"',
      ]);

      const resource = `urn:${unique('api')}`;
      await expectStatus(
        400,
        api.send('POST', '/resources', { identifier: resource, scopes: ['account'], clients: [] }),
      );
      await api.ok('POST', '/resources', { identifier: resource, scopes: ['read'], clients: ['service'] });
      const { body } = await portico.app('service').clientCredentials({ resource, scope: 'read account' });
      expect(body.scope).to.equal('read');
      await expectStatus(401, portico.api(body.access_token).send('GET', '/me'));
    });

    it("across origins only from the token's own app", async () => {
      const preflight = await portico.fetch('/api/v1/me', { method: 'OPTIONS', headers: { origin } });
      expect([preflight.status, allowed(preflight)]).to.deep.equal([204, origin]);
      expect(preflight.headers.get('access-control-allow-methods')).to.contain('PATCH');

      const own = await me.send('GET', '/me', undefined, { origin });
      expect(allowed(own)).to.equal(origin);
      expect(own.headers.get('access-control-expose-headers')).to.contain('ETag');
      expect(own.headers.get('access-control-allow-credentials')).to.equal(null);
      for (const other of ['https://shop.example.com', 'null'])
        expect(allowed(await me.send('GET', '/me', undefined, { origin: other }))).to.equal(null);
      const key = portico.api(await portico.keyFor(api.user, ['account']));
      expect(allowed(await key.send('GET', '/me', undefined, { origin }))).to.equal(null);
    });
  });
});
