import { expect } from 'chai';
import { decodeJwt } from 'jose';
import { controlledClock } from '../support/clock.ts';
import { sqlite } from '../support/databases.ts';
import { CLIENTS, runningPortico } from '../support/portico.ts';
import { OFFLINE, outcome, verifyJwt } from './tokens.ts';

const NO_PKCE = { code_challenge: undefined, code_challenge_method: undefined };
const like = (client_id, changes) => ({ ...CLIENTS.spa, client_id, ...changes });

describe('authorization requests', () => {
  const portico = runningPortico(sqlite, {
    clients: [
      ...Object.values(CLIENTS),
      like('native', { application_type: 'native', redirect_uris: ['http://127.0.0.1/cb', 'com.example.app:/cb'] }),
      like('narrow', { scope: 'openid email' }),
      like('online', { grant_types: ['authorization_code'] }),
      like('strict', { default_max_age: 60, id_token_signed_response_alg: 'ES256' }),
      like('always', { default_max_age: 0 }),
      like('widget', { allowed_origins: ['https://widget.example.com'] }),
      like('off', { disabled: true }),
    ],
  });
  const clock = controlledClock();
  let shop, spa, user, browser;
  before(async () => (user = await portico.addUser()));
  beforeEach(() => ([shop, spa, browser] = [portico.app('shop'), portico.app('spa'), portico.browser()]));

  describe('redirect addresses', () => {
    for (const redirect_uri of [
      'https://shop.example.com/callback/',
      'https://shop.example.com/callback/../steal',
      'https://shop.example.com/callback?next=1',
      'https://shop.example.com/callback#x',
      'https://shop.example.com/Callback',
      'https://shop.example.com/%63allback',
      'https://SHOP.example.com/callback',
      'https://shop.example.com:443/callback',
      'https://shop.example.com.other.example/callback',
      'https://shop.example.com@other.example/callback',
      'https://spa.example.com/callback',
      'https://shop.example.com/bye',
      'http://shop.example.com/callback',
      '//shop.example.com/callback',
      'JaVaScRiPt:alert(1)//"><script>alert(1)</script>',
    ]) {
      it(`never sends the browser to ${redirect_uri}`, async () => {
        for (const params of [{}, { prompt: 'none' }, { response_type: 'wrong', response_mode: 'form_post' }]) {
          const page = await browser.open(shop.authorizeUrl({ redirect_uri, ...params }));

          expect(page.status).to.equal(400);
          expect(page.links).to.deep.equal(['https://shop.example.com']);
          expect(page.dom.querySelector('form')).to.equal(null);
          expect(page.html).not.to.include('<script>alert');
        }
      });
    }

    it('lets a native app choose its loopback port, and nothing else', async () => {
      const open = (redirect_uri) => browser.open(portico.app('native').authorizeUrl({ redirect_uri }));

      for (const uri of ['http://127.0.0.1:49152/cb', 'com.example.app:/cb']) {
        expect((await open(uri)).name, uri).to.equal('sign-in');
      }
      for (const uri of ['http://127.0.0.1:49152/x', 'http://127.0.0.1:1@other.example/cb', 'com.example.app:/cb2']) {
        expect((await open(uri)).name, uri).to.equal('wrong_redirect');
      }
    });

    it('ties a code to the address it was sent to', async () => {
      const redirect_uri = 'https://shop.example.com/other';

      expect(outcome(await shop.exchange(await shop.code(user), { redirect_uri }))).to.equal('invalid_grant');
    });

    it('sends an unknown or disabled client nowhere', async () => {
      for (const client_id of ['unknown', 'SPA', 'spa ', 'off']) {
        expect(await browser.open(spa.authorizeUrl({ client_id }))).to.include({ status: 400, name: 'unknown_app' });
      }
    });
  });

  describe('PKCE', () => {
    it('is required of a public client, with S256', async () => {
      for (const params of [NO_PKCE, { code_challenge_method: 'plain' }, { code_challenge_method: undefined }]) {
        expect((await browser.open(spa.authorizeUrl(params))).params).to.include({ error: 'invalid_request' });
      }
    });

    it('needs the right verifier once a challenge was sent', async () => {
      for (const app of [shop, spa]) {
        const code = await app.code(user);
        for (const code_verifier of [undefined, 'x'.repeat(43)]) {
          expect(outcome(await app.exchange(code, { code_verifier }))).to.equal('invalid_grant');
        }
        expect(outcome(await app.exchange(code))).to.equal('ok');
      }
    });

    it('cannot be stripped from the request unnoticed', async () => {
      const code = await shop.code(user, NO_PKCE);

      expect(outcome(await shop.exchange(code))).to.equal('invalid_request');
      expect(outcome(await shop.exchange(code, { code_verifier: undefined }))).to.equal('ok');
    });
  });

  it('offers no implicit, hybrid or password grant, and no grant that the client lacks', async () => {
    for (const response_type of ['token', 'id_token', 'code id_token', 'none']) {
      const { url } = await browser.open(shop.authorizeUrl({ response_type, nonce: 'n' }));
      expect(url.href).to.include('error=unsupported_response_type');
    }
    const password = { grant_type: 'password', username: user.login, password: user.password };
    expect(outcome(await shop.post('/oauth/token', password))).to.equal('unsupported_grant_type');
    for (const app of [shop, spa]) expect((await app.clientCredentials()).status).to.equal(400);
  });

  it('gives a refresh token only for offline_access and the refresh grant', async () => {
    expect(await spa.signIn(user, OFFLINE)).to.have.property('refresh_token');
    expect(await spa.signIn(user)).not.to.have.property('refresh_token');
    expect(await portico.app('online').signIn(user, OFFLINE)).not.to.have.property('refresh_token');
  });

  it("refuses scopes outside the client's own, and ignores unknown ones", async () => {
    const narrow = portico.app('narrow');

    for (const scope of ['openid profile', 'openid offline_access']) {
      expect((await narrow.authorize(user, { scope })).params).to.include({ error: 'invalid_scope' });
    }
    expect(await narrow.signIn(user, { scope: 'openid email unknown' })).to.include({ scope: 'openid email' });
  });

  it('answers with a form for response_mode=form_post', async () => {
    const { action, fields } = (await spa.authorize(user, { response_mode: 'form_post', state: '"><b>' })).form();

    expect(action.href).to.equal(CLIENTS.spa.redirect_uris[0]);
    expect(fields).to.include({ state: '"><b>', iss: portico.issuer });
    expect(outcome(await spa.exchange(fields.code))).to.equal('ok');
  });

  it('switches accounts on prompt=select_account, and ends the first session', async () => {
    const first = await spa.signIn(user, { browser });
    const other = await portico.addUser();

    const { id_token } = await spa.signIn(other, { browser, prompt: 'select_account' });

    expect(decodeJwt(id_token).sub).to.equal(other.id);
    expect(outcome(await spa.userinfo(first.access_token))).to.equal('invalid_token');
  });

  it('gives no code to another account than that of id_token_hint', async () => {
    const hinted = await portico.addUser();
    const { id_token: id_token_hint } = await spa.signIn(hinted);
    await spa.signIn(user, { browser });

    for (const prompt of ['none', undefined]) {
      const { params } = await spa.authorize(user, { browser, id_token_hint, prompt });
      expect(params).to.include({ error: 'login_required' });
    }
    expect((await spa.authorize(user, { id_token_hint })).params).to.include({ error: 'login_required' });
    expect((await spa.authorize(hinted, { browser, id_token_hint })).params).to.have.property('code');
  });

  it("applies the client's default_max_age and signing algorithm", async () => {
    const strict = portico.app('strict');
    const { id_token } = await strict.signIn(user, { browser });
    expect((await verifyJwt(portico, id_token, 'strict')).protectedHeader.alg).to.equal('ES256');
    expect((await browser.open(strict.authorizeUrl())).name).to.equal('app');

    clock.advance('61s');

    expect((await browser.open(strict.authorizeUrl())).name).to.equal('sign-in');
  });

  it('asks for the password exactly once when the maximum age is 0', async () => {
    await spa.signIn(user, { browser });

    for (const url of [spa.authorizeUrl({ max_age: '0' }), portico.app('always').authorizeUrl()]) {
      expect((await browser.open(url)).name).to.equal('sign-in');
      expect((await browser.submit({ username: user.login, password: user.password })).params).to.have.property('code');
    }
  });

  describe('CORS', () => {
    const everywhere = (status, allowedOrigin) => Array.from({ length: 4 }, () => [status, allowedOrigin]);

    async function callsFrom(origin, app) {
      const { access_token } = await app.signIn(user);
      const { client_id } = app.client;
      const exchange = { grant_type: 'authorization_code', code: await app.code(user), code_verifier: app.verifier };
      const answers = [
        await app.post('/oauth/token', exchange, { origin }),
        await portico.fetch('/oauth/userinfo', { headers: { origin, authorization: `Bearer ${access_token}` } }),
        await app.post('/oauth/introspect', { client_id, token: access_token }, { origin }),
        await app.post('/oauth/revoke', { client_id, token: access_token }, { origin }),
      ];
      return answers.map(({ status, headers }) => [status, headers.get('access-control-allow-origin')]);
    }

    it('opens the endpoints to the origins of redirect_uris and allowed_origins', async () => {
      for (const origin of ['https://spa.example.com', 'https://widget.example.com']) {
        expect(await callsFrom(origin, portico.app('widget'))).to.deep.equal(everywhere(200, origin));
      }
    });

    it('closes them to any other origin', async () => {
      for (const origin of ['https://shop.example.com', 'http://spa.example.com', 'https://spa.example.com:8443']) {
        expect(await callsFrom(origin, spa), origin).to.deep.equal(everywhere(400, null));
      }
      expect(await callsFrom('null', portico.app('native'))).to.deep.equal(everywhere(400, null));
    });

    it('answers a preflight, never with credentials', async () => {
      const origin = 'https://spa.example.com';
      const { status, headers } = await portico.fetch('/oauth/userinfo', {
        method: 'OPTIONS',
        headers: { origin, 'access-control-request-method': 'GET', 'access-control-request-headers': 'authorization' },
      });

      expect(status).to.equal(204);
      expect(Object.fromEntries(headers))
        .to.include({ 'access-control-allow-origin': origin, 'access-control-allow-headers': 'authorization' })
        .and.not.have.property('access-control-allow-credentials');
    });

    it('shares metadata and keys with everyone, and pages with nobody', async () => {
      const origin = 'https://other.example';
      const allowed = async (path) =>
        (await portico.fetch(path, { headers: { origin } })).headers.get('access-control-allow-origin');

      for (const path of ['/.well-known/openid-configuration', '/oauth/jwks'])
        expect(await allowed(path)).to.equal(origin);
      for (const path of [spa.authorizeUrl(), '/oauth/logout', '/']) expect(await allowed(path)).to.equal(null);
    });
  });
});
