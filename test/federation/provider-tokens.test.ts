import { expect } from 'chai';
import { expectStatus } from '../admin/callers.ts';
import { controlledClock } from '../support/clock.ts';
import { onEachEngine } from '../support/databases.ts';
import { json, runningOidcUpstream } from '../support/peers/oidc-upstream.ts';
import { CLIENTS, runningPortico } from '../support/portico.ts';
import { linked } from './linked-people.ts';

const PATH = '/me/provider-tokens/corp';
const TOKENS = { access_token: 'first-access-token', refresh_token: 'first-refresh-token', expires_in: 120 };

onEachEngine('provider tokens', (engine) => {
  const upstream = runningOidcUpstream();
  const portico = runningPortico(engine, () => ({
    clients: [CLIENTS.spa, { ...CLIENTS.spa, client_id: 'calendar', provider_tokens: ['corp'] }],
    resources: [],
    upstreams: [upstream.definition({ name: 'Example Corp', store_tokens: true })],
  }));
  const clock = controlledClock();

  async function signIn({ client = 'calendar', scope = 'openid provider_tokens' } = {}) {
    const user = await linked(portico, upstream, await portico.addUser({ passwordHash: null }));
    const [app, browser] = [portico.app(client), portico.browser()];
    upstream.service.once('beforeResponse', ({ body }) => Object.assign(body, TOKENS));
    const first = await upstream.signIn(app, { browser, scope });
    const { params } = first.name === 'consent' ? await browser.submit() : first;
    return { user, browser, first, api: portico.api((await app.exchange(params.code)).body.access_token) };
  }

  it('need consent even with skip_consent, and are stored sealed', async () => {
    const { first, api } = await signIn();
    expect(first.name).to.equal('consent');
    expect(first.text).to.include('Example Corp');
    expect(await api.ok('GET', PATH))
      .to.include({ access_token: TOKENS.access_token })
      .and.not.have.property('refresh_token');
    const kept = [
      await portico.db.read.query('SELECT sealed_tokens FROM provider_logins'),
      await portico.audit(),
      portico.logs,
    ];
    expect(JSON.stringify(kept)).to.not.match(/first-(access|refresh)-token/);
  });

  it('go to no other client, token or key', async () => {
    await expectStatus(403, (await signIn({ client: 'spa' })).api.send('GET', PATH));
    await expectStatus(403, (await signIn({ scope: 'openid account' })).api.send('GET', PATH));
    const { user, api } = await signIn();
    await expectStatus(403, api.send('GET', '/me/provider-tokens/other'));
    await expectStatus(403, portico.api(await portico.keyFor(user, ['provider_tokens'])).send('GET', PATH));
  });

  it('are refreshed once for many callers', async () => {
    const { api } = await signIn();
    clock.advance('2m');
    const answers = await Promise.all(Array.from({ length: 5 }, () => api.ok('GET', PATH)));
    expect([...new Set(answers.map(({ access_token }) => access_token))])
      .to.have.length(1)
      .and.not.include(TOKENS.access_token);
    expect(upstream.requests.filter(({ body }) => body?.grant_type === 'refresh_token')).to.have.length(1);
  });

  it('outlast an outage, but not a withdrawal at the upstream', async () => {
    const [{ api: patient }, { api: withdrawn }] = [await signIn(), await signIn()];
    clock.advance('2m');
    upstream.routes['/token'] = json({}, 500);
    await expectStatus(503, patient.send('GET', PATH));
    upstream.routes['/token'] = json({ error: 'invalid_grant' }, 400);
    await expectStatus(404, withdrawn.send('GET', PATH));
    upstream.routes['/token'] = json({ access_token: 'second', token_type: 'Bearer', expires_in: 120 });
    expect(await patient.ok('GET', PATH)).to.include({ access_token: 'second' });
    await expectStatus(404, withdrawn.send('GET', PATH));
  });

  it('end with the consent, which the account page shows by name', async () => {
    const { api, browser } = await signIn();
    const page = await browser.open('/account/apps');
    expect(page.text).to.include('Example Corp').and.not.include('upstream corp');
    await browser.submit({}, page, 'form[data-action=withdraw]');
    await expectStatus(401, api.send('GET', PATH));
  });

  it('end with the link', async () => {
    const { user, api } = await signIn();
    await (await portico.adminApi()).ok('DELETE', `/users/${user.id}/provider-logins/corp`);
    await expectStatus(404, api.send('GET', PATH));
  });
});
