// The behaviours that the OpenID Basic OP profile looks for, with the names of its checks in brackets.
import { expect } from 'chai';
import { decodeJwt, UnsecuredJWT } from 'jose';
import { answerOf } from '../support/app.ts';
import { controlledClock } from '../support/clock.ts';
import { sqlite } from '../support/databases.ts';
import { CLIENTS, runningPortico } from '../support/portico.ts';
import { OFFLINE, outcome, verifyJwt } from './tokens.ts';

describe('the OpenID Basic profile', () => {
  const portico = runningPortico(sqlite);
  const clock = controlledClock();
  const address = { locality: 'Berlin', country: 'DE' };
  let shop, user, browser;
  before(async () => {
    shop = portico.app('shop');
    user = await portico.addUser({
      login: 'basic',
      givenName: 'Test',
      familyName: 'Person',
      picture: 'https://example.com/picture.png',
      locale: 'en',
      timeZone: 'Europe/Berlin',
      phone: '+4930123456',
      address,
    });
  });
  beforeEach(() => (browser = portico.browser()));

  /** As the profile's client does it: with a nonce and without PKCE. */
  async function signIn(params = {}) {
    const plain = { scope: 'openid', nonce: 'the-nonce', code_challenge: undefined, code_challenge_method: undefined };
    const code = await shop.code(user, { browser, ...plain, ...params });
    const answer = await shop.exchange(code, { code_verifier: undefined });
    const { payload, protectedHeader } = await verifyJwt(portico, answer.body.id_token, 'shop');
    return { ...answer.body, code, headers: answer.headers, claims: payload, protectedHeader };
  }
  const open = (params) => browser.open(shop.authorizeUrl(params));

  it('issues a signed ID token and a bearer token that are not to be cached [server, idtoken-signature]', async () => {
    const { claims, protectedHeader, token_type, headers, code, access_token } = await signIn();

    const now = Math.floor(Date.now() / 1000);
    expect(claims).to.deep.equal({
      iss: portico.issuer,
      sub: user.id,
      aud: 'shop',
      nonce: 'the-nonce',
      acr: 'urn:portico:acr:1fa',
      amr: ['pwd'],
      auth_time: now,
      iat: now,
      exp: now + 3600,
    });
    expect(protectedHeader).to.include({ alg: 'RS256' }).and.have.property('kid');
    expect([token_type, headers.get('cache-control')]).to.deep.equal(['Bearer', 'no-store']);
    for (const secret of [code, access_token]) expect(secret).to.match(/^[\w-]{43,}$/);
  });

  it('returns an error without response_type [response-type-missing]', async () => {
    const { params } = await open({ response_type: undefined });

    expect(params).to.include({ error: 'invalid_request', state: 'the-state' });
  });

  it('answers userinfo by GET and POST [userinfo-get, userinfo-post-header, userinfo-post-body]', async () => {
    const { access_token } = await signIn();
    const headers = { authorization: `Bearer ${access_token}` };

    for (const init of [
      { headers },
      { method: 'POST', headers },
      { method: 'POST', body: new URLSearchParams({ access_token }) },
    ]) {
      expect((await answerOf(await portico.fetch('/oauth/userinfo', init))).body).to.deep.equal({ sub: user.id });
    }
  });

  it('needs no nonce [ensure-request-without-nonce-succeeds-for-code-flow]', async () => {
    expect((await signIn({ nonce: undefined })).claims).not.to.have.property('nonce');
  });

  const claimsOfScope = () => ({
    profile: {
      name: 'Test Person',
      given_name: 'Test',
      family_name: 'Person',
      preferred_username: 'basic',
      picture: 'https://example.com/picture.png',
      locale: 'en',
      zoneinfo: 'Europe/Berlin',
      updated_at: Math.floor(user.updatedAt / 1000),
    },
    email: { email: 'basic@example.com', email_verified: true },
    address: { address },
    phone: { phone_number: '+4930123456', phone_number_verified: false },
  });
  for (const [check, scope] of Object.entries({
    'scope-profile': 'openid profile',
    'scope-email': 'openid email',
    'scope-address': 'openid address',
    'scope-phone': 'openid phone',
    'scope-all': 'openid profile email address phone',
    'ensure-other-scope-order-succeeds': 'email profile openid',
  })) {
    it(`releases exactly the claims of "${scope}", in the ID token too [${check}]`, async () => {
      const expected = Object.assign({ sub: user.id }, ...scope.split(' ').map((name) => claimsOfScope()[name]));

      const { access_token, claims } = await signIn({ scope });

      expect((await shop.userinfo(access_token)).body).to.deep.equal(expected);
      expect(claims).to.deep.include(expected);
      expect(claims).to.have.all.keys(
        ...Object.keys(expected),
        'acr',
        'iss',
        'aud',
        'nonce',
        'amr',
        'auth_time',
        'iat',
        'exp',
      );
    });
  }

  it('leaves out claims that have no value', async () => {
    const { access_token } = await shop.signIn(await portico.addUser({ email: null }), {
      scope: 'openid email phone address',
    });

    expect((await shop.userinfo(access_token)).body).to.have.all.keys('sub');
  });

  for (const [check, params] of Object.entries({
    'display-page': { display: 'page' },
    'display-popup': { display: 'popup' },
    'ensure-request-with-unknown-parameter-succeeds': { extra: 'value' },
    'claims-locales': { claims_locales: 'se' },
    'ui-locales': { ui_locales: 'se' },
    'ensure-request-with-acr-values-succeeds': { acr_values: '1 2' },
    'claims-essential': { claims: '{"userinfo":{"name":{"essential":true}}}' },
  })) {
    it(`signs in despite ${Object.keys(params)[0]} [${check}]`, async () => {
      expect((await signIn(params)).claims.sub).to.equal(user.id);
    });
  }

  it('shows the page in the first known language of ui_locales [ui-locales]', async () => {
    expect((await open({ ui_locales: 'se de en' })).dom.querySelector('html').getAttribute('lang')).to.equal('de');
  });

  it('fills in the name from login_hint [login-hint]', async () => {
    expect((await open({ login_hint: user.email })).form().fields.username).to.equal(user.email);
  });

  it('shows no page for prompt=none [prompt-none-not-logged-in]', async () => {
    expect((await open({ prompt: 'none' })).params).to.include({ error: 'login_required', state: 'the-state' });
  });

  for (const [check, params] of Object.entries({
    'prompt-login': { prompt: 'login' },
    'max-age-1': { max_age: '1' },
  })) {
    it(`asks for the password again, and moves auth_time [${check}]`, async () => {
      const first = await signIn();
      clock.advance('2s');

      expect((await open(params)).name).to.equal('sign-in');
      expect((await signIn(params)).claims.auth_time).to.equal(first.claims.auth_time + 2);
    });
  }

  for (const [check, paramsAfter] of Object.entries({
    'prompt-none-logged-in': () => ({ prompt: 'none' }),
    'max-age-10000': () => ({ max_age: '10000' }),
    'id-token-hint': ({ id_token }) => ({ prompt: 'none', id_token_hint: id_token }),
  })) {
    it(`uses the session, and keeps auth_time [${check}]`, async () => {
      const first = await signIn();
      clock.advance('2s');

      const { claims } = await signIn(paramsAfter(first));

      expect(claims).to.include({ sub: user.id, auth_time: first.claims.auth_time });
    });
  }

  for (const [check, wait] of Object.entries({ codereuse: 0, 'codereuse-30seconds': 30_000 })) {
    it(`refuses a used code and revokes its access token [${check}]`, async () => {
      const { code, access_token } = await signIn();
      clock.advance(wait);

      expect(outcome(await shop.exchange(code, { code_verifier: undefined }))).to.equal('invalid_grant');
      expect((await shop.userinfo(access_token)).status).to.equal(401);
    });
  }

  it('shows an error page for an unregistered address [ensure-registered-redirect-uri]', async () => {
    expect(await open({ redirect_uri: 'https://shop.example.com/x' })).to.include({
      status: 400,
      name: 'wrong_redirect',
    });
  });

  it('accepts the request by POST [ensure-post-request-succeeds]', async () => {
    const body = new URL(shop.authorizeUrl({ ...OFFLINE, prompt: 'consent' })).searchParams;
    await browser.open('/oauth/authorize', { method: 'POST', body });
    await browser.submit({ username: user.login, password: user.password });

    const { params } = await browser.submit();

    expect((await shop.exchange(params.code)).body).to.have.property('refresh_token');
  });

  it('accepts the secret in the form, and PKCE [server-client-secret-post, ensure-request-with-valid-pkce-succeeds]', async () => {
    const { client_secret, ...rest } = CLIENTS.shop;
    const app = portico.app(rest);

    expect(outcome(await app.exchange(await app.code(user), { client_secret }))).to.equal('ok');
  });

  it('refuses request objects that are unsigned or to be fetched [unsigned-request-object-…, request-uri-unsigned-…]', async () => {
    const request = new UnsecuredJWT({ client_id: 'shop', response_type: 'code', scope: 'openid' }).encode();

    expect((await open({ request })).params).to.include({ error: 'invalid_request_object' });
    expect((await open({ request_uri: `${portico.issuer}/request` })).params).to.include({
      error: 'request_uri_not_supported',
    });
  });

  it('follows no unregistered address beside a request object [ensure-request-object-with-redirect-uri]', async () => {
    const request = new UnsecuredJWT({ redirect_uri: CLIENTS.shop.redirect_uris[0] }).encode();

    expect((await open({ request, redirect_uri: 'https://other.example/' })).status).to.equal(400);
  });

  it('renews the ID token for the same person and sign-in, for its own client only [refresh-token]', async () => {
    const first = await signIn({ ...OFFLINE, prompt: 'consent' });
    clock.advance('5s');

    const { body } = await shop.refresh(first.refresh_token);

    const { iat, exp } = first.claims;
    expect(decodeJwt(body.id_token)).to.deep.equal({ ...first.claims, iat: iat + 5, exp: exp + 5 });
    expect(outcome(await shop.userinfo(body.access_token))).to.equal('ok');
    expect(outcome(await portico.app('spa').refresh(body.refresh_token))).to.equal('invalid_grant');
  });
});
