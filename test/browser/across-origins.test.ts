import { expect } from 'chai';
import { enterPassword, press, reaches, runningChromium, signInAndAllow } from '../support/chromium.ts';
import { sqlite } from '../support/databases.ts';
import { clientOn, otherSite, postingForm, received } from '../support/peers/other-site.ts';
import { runningPortico } from '../support/portico.ts';

/** Runs in the browser: a single-page app without a server. */
async function singlePageApp(issuer) {
  const json = async (url, init) => (await fetch(url, init)).json();
  const provider = await json(`${issuer}/.well-known/openid-configuration`);
  const own = { client_id: 'spa', redirect_uri: `${location.origin}/spa` };
  const code = new URLSearchParams(location.search).get('code');

  if (!code) {
    sessionStorage.verifier = crypto.randomUUID() + crypto.randomUUID();
    const digest = await crypto.subtle.digest('SHA-256', new TextEncoder().encode(sessionStorage.verifier));
    const base64 = btoa(String.fromCharCode(...new Uint8Array(digest)));
    const query = new URLSearchParams({
      ...own,
      response_type: 'code',
      scope: 'openid email offline_access',
      code_challenge: base64.replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', ''),
      code_challenge_method: 'S256',
    });
    return location.assign(`${provider.authorization_endpoint}?${query}`);
  }

  const token = (params) =>
    json(provider.token_endpoint, { method: 'POST', body: new URLSearchParams({ ...own, ...params }) });
  const first = await token({ grant_type: 'authorization_code', code, code_verifier: sessionStorage.verifier });
  const second = await token({ grant_type: 'refresh_token', refresh_token: first.refresh_token });
  // The Authorization header makes the browser send a preflight request.
  const userinfo = await json(provider.userinfo_endpoint, {
    headers: { authorization: `Bearer ${second.access_token}` },
  });
  const { keys } = await json(provider.jwks_uri);
  document.querySelector('output').textContent = JSON.stringify({ userinfo, keys });
}

describe('Chromium across origins', () => {
  const chromium = runningChromium();
  const third = otherSite();
  const site = otherSite({
    '/onward': (params) => new URL(`${third.origin}/landing?${new URLSearchParams(params)}`),
    '/post': ({ to }) => postingForm(to),
    '/spa': () => `<output></output><script>(${singlePageApp})(${JSON.stringify(portico.issuer)})</script>`,
  });
  const portico = runningPortico(sqlite, () => ({
    clients: [
      clientOn(site),
      clientOn(site, {
        client_id: 'gateway',
        redirect_uris: [`${site.origin}/onward`],
        post_logout_redirect_uris: [`${site.origin}/onward`],
      }),
      {
        client_id: 'spa',
        token_endpoint_auth_method: 'none',
        redirect_uris: [`${site.origin}/spa`],
        grant_types: ['authorization_code', 'refresh_token'],
      },
    ],
    resources: [],
  }));
  let shop, user;
  beforeEach(async () => {
    [shop, user] = [portico.app('shop'), await portico.addUser()];
  });

  async function expectCode(page, app, arrival) {
    const { params, ...request } = await received(page);
    expect(request).to.include(arrival);
    const { body: tokens } = await app.exchange(params.code);
    expect((await app.userinfo(tokens.access_token)).body).to.include({ sub: user.id });
    return params;
  }

  async function postFromApp(page, to) {
    await page.goto(`${site.origin}/post?${new URLSearchParams({ to })}`);
    await press(page, 'Send');
  }

  it('follows a callback that redirects on to a third origin, after consent, sign-out and password', () =>
    chromium.visit(async (page) => {
      const [gateway, landing] = [portico.app('gateway'), { origin: third.origin, path: '/landing' }];
      await page.goto(gateway.authorizeUrl());
      await signInAndAllow(page, user);
      await expectCode(page, gateway, landing);

      const query = new URLSearchParams({ client_id: 'gateway', post_logout_redirect_uri: `${site.origin}/onward` });
      await page.goto(`${portico.issuer}/oauth/logout?${query}`);
      await press(page, 'Sign out');
      expect(await received(page)).to.include(landing);

      await page.goto(gateway.authorizeUrl());
      await enterPassword(page, user);
      await expectCode(page, gateway, landing);
    }));

  it('finds the session when another site sends the authorization or sign-out request by POST', () =>
    chromium.visit(async (page) => {
      await postFromApp(page, shop.authorizeUrl());
      await signInAndAllow(page, user);
      await expectCode(page, shop, { path: '/callback' });

      await postFromApp(page, shop.authorizeUrl({ prompt: 'none', state: 'again' }));
      expect(await expectCode(page, shop, { path: '/callback' })).to.include({ state: 'again' });

      await postFromApp(page, `${portico.issuer}/oauth/logout?client_id=shop`);
      await reaches(page, 'sign-out');
      await press(page, 'Sign out');
      await reaches(page, 'signed_out');
    }));

  it('posts the code to the app with response_mode=form_post', () =>
    chromium.visit(async (page) => {
      const state = '"><b>&amp;';
      await page.goto(shop.authorizeUrl({ response_mode: 'form_post', state }));
      await signInAndAllow(page, user);

      expect(await expectCode(page, shop, { method: 'POST', path: '/callback' })).to.include({ state });
    }));

  it('lets a single-page app use discovery, the token endpoint, userinfo and the keys', () =>
    chromium.visit(async (page) => {
      await page.goto(`${site.origin}/spa`, { waitUntil: 'commit' });
      await signInAndAllow(page, user);

      const { userinfo, keys } = JSON.parse(await page.locator('output:not(:empty)').textContent());
      expect(userinfo).to.include({ sub: user.id, email: user.email });
      expect(keys.map(({ alg }) => alg)).to.have.members(['RS256', 'ES256']);
    }));
});
