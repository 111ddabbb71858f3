import { expect } from 'chai';
import { decodeJwt } from 'jose';
import { ACCOUNT_PAGES } from '../../src/self-service/routes.ts';
import { withKey } from '../admin/callers.ts';
import { isActive, outcome } from '../oidc/tokens.ts';
import { pathOf, Visitor } from '../self-service/visitor.ts';
import { addUserWithTotp, totpCode } from '../support/authenticator.ts';
import { controlledClock } from '../support/clock.ts';
import { sqlite } from '../support/databases.ts';
import { mailTo } from '../support/mailbox.ts';
import { API, CLIENTS, runningPortico } from '../support/portico.ts';

describe('delegation', () => {
  const portico = runningPortico(sqlite, {
    clients: [{ ...CLIENTS.spa, scope: 'openid offline_access account admin read' }, CLIENTS.api],
    resources: [{ identifier: API, scopes: ['read'], clients: ['spa'], introspection_clients: ['api'] }],
    passwords: { failure_delay: '0s', argon2_memory_mib: 8, argon2_passes: 1 },
  });
  const clock = controlledClock();
  let admin;
  before(async () => (admin = await portico.adminApi()));

  const pathFor = (owner, delegate) => `/users/${owner.id}/delegates/${delegate.id}`;
  const bystander = (fields = {}) => portico.addUser({ passwordHash: null, ...fields });

  async function pair(ownerFields = {}, delegateFields = {}) {
    const [owner, delegate] = [await bystander(ownerFields), await portico.addUser(delegateFields)];
    await admin.ok('PUT', pathFor(owner, delegate));
    return { owner, delegate };
  }

  async function actAs({ owner, delegate }, params = {}) {
    const [app, browser] = [portico.app('spa'), portico.browser()];
    const first = await app.authorize(delegate, { browser, scope: 'openid offline_access account admin', ...params });
    if (first.name === 'second-factor') await browser.submit({ code: delegate.code() });
    const page = await browser.submit({ account: owner.id });
    return { app, browser, page, ...(page.params.code && (await app.exchange(page.params.code)).body) };
  }

  it('names the delegate in the ID token, userinfo, a JWT and introspection', async () => {
    const both = await pair();
    const { app, id_token, access_token } = await actAs(both);
    const jwt = (await actAs(both, { scope: 'read', resource: API })).access_token;

    const answers = [decodeJwt(id_token), (await app.userinfo(access_token)).body, await app.introspect(access_token)];
    for (const claims of [...answers, decodeJwt(jwt), await portico.app('api').introspect(jwt)])
      expect(claims).to.deep.include({ sub: both.owner.id, act: { sub: both.delegate.id } });
  });

  it('names both in the audit log, and gives none of an admin’s rights', async () => {
    const { owner, delegate } = await pair({ admin: true });
    const api = portico.api((await actAs({ owner, delegate })).access_token);

    expect(await api.ok('PATCH', '/me', { given_name: 'Changed' })).to.include({ id: owner.id });

    for (const event of ['sign_in.succeeded', 'user.updated'])
      expect((await portico.audit({ userId: owner.id, event })).map(({ actorId }) => actorId)).to.deep.equal([
        delegate.id,
      ]);
    expect((await api.send('GET', '/users')).status).to.equal(403);
  });

  it('refuses every form of the account pages but the profile', async () => {
    const { browser } = await actAs(await pair());
    const { csrf } = (await browser.open('/account')).form().fields;

    for (const { name, actions } of ACCOUNT_PAGES.filter((page) => page.name !== 'profile')) {
      for (const action of Object.keys(actions)) {
        const page = await browser.open(pathOf(name), { method: 'POST', body: new URLSearchParams({ csrf, action }) });
        expect(page.status, `${name} ${action}`).to.equal(403);
      }
    }
    expect(
      (await browser.open('/account', { method: 'POST', body: new URLSearchParams({ csrf, action: 'save' }) })).status,
    ).to.equal(200);
  });

  it('makes no chains', async () => {
    const { owner, delegate } = await pair();
    const { page } = await actAs({ owner: await bystander({ parentId: owner.id }), delegate });
    expect(page).to.include({ name: 'act-as', status: 400 });
  });

  for (const [cause, end] of Object.entries({
    'it is ended': ({ owner, delegate }) => admin.ok('DELETE', pathFor(owner, delegate)),
    'the delegate is disabled': ({ delegate }) => portico.update(delegate, { disabled: true }),
    'the account is disabled': ({ owner }) => portico.update(owner, { disabled: true }),
    'the delegate expires': () => clock.advance(1000),
  })) {
    it(`ends the session and offline tokens when ${cause}`, async () => {
      const both = await pair({}, { expiresAt: Date.now() + 1000 });
      const { app, browser, access_token, refresh_token } = await actAs(both);
      expect(await isActive(app, refresh_token)).to.equal(true);

      await end(both);

      expect(await isActive(app, access_token)).to.equal(false);
      expect(outcome(await app.refresh(refresh_token))).to.equal('invalid_grant');
      expect((await browser.open('/account')).name).to.equal('sign-in');
    });
  }

  it('opens an account that has a second factor to a delegate who shows one', async () => {
    const [owner, delegate] = [await bystander({ twoFactor: true }), await addUserWithTotp(portico)];
    await admin.ok('PUT', pathFor(owner, delegate));
    expect(decodeJwt((await actAs({ owner, delegate })).id_token).sub).to.equal(owner.id);
  });

  it('does not open it to a delegate’s password, even by way of a new factor', async () => {
    const { owner, delegate } = await pair({ twoFactor: true });
    const child = await bystander({ twoFactor: true, parentId: delegate.id });
    const { browser, page } = await actAs({ owner, delegate });
    expect(page.name).to.equal('no_factor');

    await portico.app('spa').authorize(delegate, { browser, scope: 'openid', acr_values: 'urn:portico:acr:mfa' });
    const code = totpCode(browser.page.dom.querySelector('#totp-key').text);
    await browser.submit({ code }, browser.page, 'form:has(#code)');

    expect((await admin.ok('GET', `/users/${owner.id}/delegates`)).data).to.deep.equal([]);
    expect(await portico.reload(child)).to.include({ parentId: null });
  });

  it('begins with an accepted invitation, and a spare one does not undo a dismissal', async () => {
    const [owner, delegate] = [await Visitor.create(portico), await portico.addUser()];
    const invite = async () => {
      await owner.use('delegation', 'invite', { email: delegate.email });
      return (await mailTo(portico, delegate.email)).link;
    };
    const [first, spare, browser] = [await invite(), await invite(), portico.browser()];
    await browser.open(first);
    await browser.submit();
    const { app, access_token } = await actAs({ owner: owner.user, delegate });

    await owner.use('delegation', 'dismiss');

    expect(await isActive(app, access_token)).to.equal(false);
    expect((await browser.open(spare)).name).to.equal('link_spent');
  });

  it('takes an additional account out of a domain with its parent', async () => {
    const parent = await Visitor.create(portico, {
      domainId: (await admin.ok('POST', '/domains', { name: 'left' })).id,
    });
    const { id } = (await parent.use('delegation', 'add', { name: 'Spare' })).form('form[data-action=remove]').fields;
    expect((await admin.ok('GET', `/users/${id}`)).domain).to.equal('left');

    await admin.ok('PATCH', `/users/${parent.user.id}`, { domain: null });
    expect((await admin.ok('GET', `/users/${id}`)).domain).to.equal(null);
  });

  it('of an additional account ends with its parent', async () => {
    const [parent, delegate] = [
      await Visitor.create(portico, { expiresAt: Date.now() + 1000 }),
      await portico.addUser(),
    ];
    const page = await parent.use('delegation', 'add', { name: 'Club' });
    const owner = { id: page.form('form[data-action=remove]').fields.id };
    await admin.ok('PUT', pathFor(owner, delegate));
    const { app, access_token } = await actAs({ owner, delegate });
    expect(await isActive(app, access_token)).to.equal(true);

    clock.advance(1000);
    expect(await isActive(app, access_token)).to.equal(false);

    await admin.ok('DELETE', `/users/${parent.user.id}`);
    expect((await admin.ok('GET', `/users/${owner.id}/delegates`)).data).to.deep.equal([]);
  });

  it('takes a help desk to no account beyond its reach', async () => {
    const desk = await withKey(portico, { rights: ['write_users'] });
    const { owner, delegate } = await pair({ admin: true });
    const parent = await bystander();
    await bystander({ admin: true, parentId: parent.id });
    const takeOver = async ({ id }) =>
      (await desk.send('PATCH', `/users/${id}`, { password: 'plum orchard at dusk' })).status;

    expect((await desk.send('PUT', pathFor(owner, desk.user))).status).to.equal(403);
    expect((await desk.send('PATCH', `/users/${owner.id}`, { parent_id: desk.user.id })).status).to.equal(403);
    expect([await takeOver(delegate), await takeOver(parent)]).to.deep.equal([403, 403]);
    expect(await takeOver((await pair()).delegate)).to.equal(200);
  });
});
