import { expect } from 'chai';
import { ProtocolRecords } from '../../src/sessions/protocol-records.ts';
import { controlledClock } from '../support/clock.ts';
import { onEachEngine } from '../support/databases.ts';
import { API, CLIENTS, runningPortico } from '../support/portico.ts';
import { isActive, OFFLINE, outcome } from './tokens.ts';

const BYE = CLIENTS.shop.post_logout_redirect_uris[0];
const native = { ...CLIENTS.spa, client_id: 'native', application_type: 'native', skip_consent: false };

onEachEngine('sessions', (engine) => {
  const portico = runningPortico(engine, { clients: [...Object.values(CLIENTS), native] });
  const clock = controlledClock();
  let shop, spa, user, browser;
  beforeEach(async () => {
    [shop, spa, browser] = [portico.app('shop'), portico.app('spa'), portico.browser()];
    user = await portico.addUser();
  });
  const signOutUrl = (params = {}) => `/oauth/logout?${new URLSearchParams(params)}`;
  const silently = async (app, params = {}, from = browser) =>
    (await from.open(app.authorizeUrl({ prompt: 'none', ...params }))).params;

  describe('consent', () => {
    async function pageAfterPassword(person, params?) {
      const other = portico.browser();
      await other.open(shop.authorizeUrl(params));
      return (await other.submit({ username: person.login, password: person.password })).name;
    }

    it('is remembered for that person across sign-outs, browsers and months', async () => {
      await shop.signIn(user, { browser });
      await browser.submit({}, await browser.open(signOutUrl()));
      clock.advance('90d');
      await portico.runJobs();

      expect(await pageAfterPassword(user)).to.equal('app');
      expect(await pageAfterPassword(user, { scope: 'openid email' })).to.equal('app');
      expect(await pageAfterPassword(await portico.addUser())).to.equal('consent');
    });

    it('is asked again for anything more, and then adds up', async () => {
      await shop.signIn(user, { browser, scope: 'openid profile' });

      for (const more of [
        { scope: 'openid email' },
        { scope: 'openid offline_access' },
        { scope: 'openid read', resource: API },
        { scope: 'openid write', resource: API },
      ]) {
        expect(await silently(shop, more), more.scope).to.include({ error: 'consent_required' });
        await shop.code(user, { browser, ...more });
      }

      const all = { scope: 'openid profile email offline_access read write', resource: API };
      expect(await silently(shop, all)).to.have.property('code');
      expect((await browser.open(shop.authorizeUrl({ prompt: 'consent' }))).name).to.equal('consent');
    });

    it('gives a token no more than its own request asked for', async () => {
      await shop.signIn(user, { ...OFFLINE, browser });

      const tokens = await shop.signIn(user, { browser, scope: 'openid' });

      expect(tokens).to.include({ scope: 'openid' }).and.not.have.property('refresh_token');
      expect((await shop.userinfo(tokens.access_token)).body).to.deep.equal({ sub: user.id });
    });

    it('is not remembered when it was denied', async () => {
      await browser.open(shop.authorizeUrl());
      await browser.submit({ username: user.login, password: user.password });

      expect((await browser.submit({ decision: 'deny' })).params).to.include({ error: 'access_denied' });
      expect(await silently(shop)).to.include({ error: 'consent_required' });
    });

    it('is asked every time for a native app', async () => {
      const app = portico.app('native');
      await app.signIn(user, { browser });

      expect(await silently(app)).to.include({ error: 'interaction_required' });
      expect((await browser.open(app.authorizeUrl())).name).to.equal('consent');
    });
  });

  describe('two apps opened at once in one browser', () => {
    async function openBoth() {
      const apps = [shop, spa];
      const codes = await Promise.all(apps.map((app) => app.code(user, { browser })));
      for (const [index, app] of apps.entries()) {
        const answer = await app.exchange(codes[index]);
        expect(outcome(answer), app.client.client_id).to.equal('ok');
        expect(outcome(await app.userinfo(answer.body.access_token))).to.equal('ok');
      }
    }

    it('both get working tokens on their first visit', async () => {
      await shop.signIn(user);
      await portico.app('native').signIn(user, { browser });

      await openBoth();
    });

    it('both get working tokens days later, when their grants have run out', async () => {
      await shop.signIn(user, { browser });
      await spa.signIn(user, { browser });

      for (let round = 0; round < 5; round += 1) {
        clock.advance('3d');
        await openBoth();
      }
    });
  });

  describe('signing out', () => {
    it('asks first, returns to the app with its state, and ends that browser for all apps', async () => {
      const [tokens, others] = [await shop.signIn(user, { browser }), await spa.signIn(user, { browser })];
      const elsewhere = await shop.signIn(user);
      const cookie = await browser.jar.getCookieString(portico.issuer);

      await browser.open(signOutUrl({ id_token_hint: tokens.id_token, post_logout_redirect_uri: BYE, state: 's' }));
      expect(await isActive(shop, tokens.access_token)).to.equal(true);
      expect((await browser.submit()).url.href).to.equal(`${BYE}?state=s`);

      expect(await isActive(shop, tokens.access_token)).to.equal(false);
      expect(await isActive(spa, others.access_token)).to.equal(false);
      expect(await isActive(shop, elsewhere.access_token)).to.equal(true);
      expect(await silently(spa, {}, portico.browser({ cookie }))).to.include({ error: 'login_required' });
      expect(await portico.audit({ userId: user.id, event: 'session.ended' })).to.have.length(1);
    });

    it('leaves offline access alone', async () => {
      const { refresh_token } = await shop.signIn(user, { ...OFFLINE, browser });
      const online = await shop.signIn(user, { browser });

      await browser.submit({}, await browser.open(signOutUrl()));

      expect(await isActive(shop, online.access_token)).to.equal(false);
      expect(outcome(await shop.refresh(refresh_token))).to.equal('ok');
    });

    it('is not undone by requests that are under way', async () => {
      await spa.signIn(user, { browser });
      const copy = portico.browser({ cookie: await browser.jar.getCookieString(portico.issuer) });
      const page = await browser.open(signOutUrl());

      const visits = Array.from({ length: 10 }, () => copy.open(spa.authorizeUrl({ prompt: 'none' })));
      const [signedOut, ...pages] = await Promise.all([browser.submit({}, page), ...visits]);

      expect(signedOut.name).to.equal('signed_out');
      expect(await silently(spa, {}, copy)).to.include({ error: 'login_required' });
      for (const { params } of pages.filter((visit) => visit.params.code)) {
        expect(outcome(await spa.exchange(params.code))).to.equal('invalid_grant');
      }
    });

    it('can be asked for by POST, and with an expired ID token', async () => {
      const { id_token } = await shop.signIn(user, { browser });
      clock.advance('2d');

      const body = new URLSearchParams({ id_token_hint: id_token, post_logout_redirect_uri: BYE });
      await browser.open('/oauth/logout', { method: 'POST', body });

      expect((await browser.submit()).url.href).to.equal(BYE);
    });

    it('refuses a foreign address, a forged hint and a forged confirmation', async () => {
      const { id_token } = await shop.signIn(user, { browser });

      for (const params of [
        { id_token_hint: id_token, post_logout_redirect_uri: `${BYE}/more` },
        { client_id: 'spa', post_logout_redirect_uri: BYE },
        { client_id: 'spa', id_token_hint: id_token },
        { id_token_hint: id_token.replace(/[^.]+$/, 'AAAA'), post_logout_redirect_uri: BYE },
      ]) {
        expect(await browser.open(signOutUrl(params))).to.include({ status: 400, name: 'sign_out_failed' });
      }
      await browser.open(signOutUrl());
      expect(await browser.submit({ xsrf: 'guessed' })).to.include({ status: 400, name: 'sign_out_failed' });
      expect(await silently(shop)).to.have.property('code');
    });

    it('returns a browser that is not signed in to the app, and to no address without a client', async () => {
      await browser.open(signOutUrl({ client_id: 'shop', post_logout_redirect_uri: BYE }));
      expect((await browser.submit()).url.href).to.equal(BYE);

      await browser.open(signOutUrl({ post_logout_redirect_uri: BYE }));
      expect((await browser.submit()).name).to.equal('signed_out');
    });
  });

  describe('a browser that is not signed in', () => {
    const anonymous = () =>
      ProtocolRecords.reader()(portico.db.read, "WHERE model = 'Session' AND user_id IS NULL AND expires_at > ?", [
        Date.now(),
      ]);

    it('stores nothing by sending a dead cookie, and nothing for long by asking to sign out', async () => {
      await spa.signIn(user, { browser });
      const dead = portico.browser({ cookie: await browser.jar.getCookieString(portico.issuer) });
      await browser.submit({}, await browser.open(signOutUrl()));
      const before = (await anonymous()).length;

      await dead.open('/oauth/authorize/unknown');
      expect(await anonymous()).to.have.length(before);

      await dead.open(signOutUrl());
      expect(await anonymous()).to.have.length(before + 1);
      clock.advance('1h');
      expect(await anonymous()).to.have.length(before);
    });
  });
});
