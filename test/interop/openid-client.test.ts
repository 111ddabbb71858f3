import { expect } from 'chai';
import { createRemoteJWKSet, exportJWK, generateKeyPair, jwtVerify } from 'jose';
import * as oidc from 'openid-client';
import { sqlite } from '../support/databases.ts';
import { API, CLIENTS, runningPortico } from '../support/portico.ts';

const { shop, spa, service } = CLIENTS;
const posting = { ...shop, client_id: 'posting', token_endpoint_auth_method: 'client_secret_post' };
const keys = await generateKeyPair('ES256');
const signing = {
  client_id: 'signing',
  jwks: { keys: [await exportJWK(keys.publicKey)] },
  redirect_uris: shop.redirect_uris,
  grant_types: ['authorization_code', 'refresh_token', 'client_credentials'],
  id_token_signed_response_alg: 'ES256',
};

const television = {
  client_id: 'television',
  token_endpoint_auth_method: 'none',
  grant_types: ['urn:ietf:params:oauth:grant-type:device_code', 'refresh_token'],
};
const bank = {
  ...signing,
  client_id: 'bank',
  require_pushed_authorization_requests: true,
  require_signed_request_object: true,
  dpop_bound_access_tokens: true,
};

const refusal = (promise) =>
  promise.then(
    () => expect.fail('the call was accepted'),
    (error) => error,
  );

describe('openid-client', () => {
  const portico = runningPortico(sqlite, {
    clients: [...Object.values(CLIENTS), posting, signing, television, bank],
    dpop: { require_nonce: true },
  });

  function discover(client, authentication = oidc.ClientSecretBasic(client.client_secret), algorithm = 'oidc') {
    // The second option makes it check the signature of every ID token against the published keys.
    const execute = [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks];
    const metadata = { id_token_signed_response_alg: client.id_token_signed_response_alg };
    return oidc.discovery(new URL(portico.issuer), client.client_id, metadata, authentication, { execute, algorithm });
  }

  async function signIn(config, client, user, browser = portico.browser()) {
    const [verifier, state, nonce] = [oidc.randomPKCECodeVerifier(), oidc.randomState(), oidc.randomNonce()];
    await browser.open(
      oidc.buildAuthorizationUrl(config, {
        redirect_uri: client.redirect_uris[0],
        scope: 'openid profile email offline_access',
        code_challenge: await oidc.calculatePKCECodeChallenge(verifier),
        code_challenge_method: 'S256',
        max_age: '300',
        state,
        nonce,
      }),
    );
    await browser.submit({ username: user.login, password: user.password });
    if (browser.page.name === 'consent') await browser.submit();
    const checks = { pkceCodeVerifier: verifier, expectedState: state, expectedNonce: nonce, maxAge: 300 };
    return oidc.authorizationCodeGrant(config, browser.page.url, checks);
  }

  for (const [method, client, authentication] of [
    ['client_secret_basic', shop, oidc.ClientSecretBasic(shop.client_secret)],
    ['client_secret_post', posting, oidc.ClientSecretPost(posting.client_secret)],
    ['private_key_jwt', signing, oidc.PrivateKeyJwt(keys.privateKey)],
    ['no client authentication', spa, oidc.None()],
  ]) {
    it(`signs a person in with PKCE, reads userinfo and refreshes, with ${method}`, async () => {
      const [config, user] = [await discover(client, authentication), await portico.addUser()];

      const tokens = await signIn(config, client, user);
      expect(tokens.claims()).to.include({ sub: user.id, email: user.email, aud: client.client_id });
      expect(await oidc.fetchUserInfo(config, tokens.access_token, user.id)).to.include({ email: user.email });

      const refreshed = await oidc.refreshTokenGrant(config, tokens.refresh_token);
      expect(refreshed.claims()).to.include({ sub: user.id, auth_time: tokens.claims().auth_time });
      expect(refreshed.refresh_token).to.be.a('string').and.not.equal(tokens.refresh_token);
      expect(await oidc.fetchUserInfo(config, refreshed.access_token, user.id)).to.include({ email: user.email });
    });
  }

  it('completes the device flow', async () => {
    const [config, user, browser] = [
      await discover(television, oidc.None()),
      await portico.addUser(),
      portico.browser(),
    ];
    const started = await oidc.initiateDeviceAuthorization(config, { scope: 'openid email offline_access' });
    const polling = oidc.pollDeviceAuthorizationGrant(config, { ...started, interval: 0.1 });

    await browser.open(started.verification_uri);
    await browser.submit({ user_code: started.user_code });
    await browser.submit();
    await browser.submit({ username: user.login, password: user.password });
    await browser.submit();

    const tokens = await polling;
    expect(tokens.claims()).to.include({ sub: user.id, email: user.email });
    expect((await oidc.refreshTokenGrant(config, tokens.refresh_token)).claims()).to.include({ sub: user.id });
  });

  it('pushes a signed request, and uses and refreshes tokens with DPoP and its nonces', async () => {
    const config = await discover(bank, oidc.PrivateKeyJwt(keys.privateKey));
    const [user, browser, verifier] = [await portico.addUser(), portico.browser(), oidc.randomPKCECodeVerifier()];
    const options = { DPoP: oidc.getDPoPHandle(config, await oidc.randomDPoPKeyPair()) };
    const request = {
      redirect_uri: bank.redirect_uris[0],
      scope: 'openid email offline_access',
      code_challenge: await oidc.calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
    };
    const { searchParams } = await oidc.buildAuthorizationUrlWithJAR(config, request, keys.privateKey);

    await browser.open(await oidc.buildAuthorizationUrlWithPAR(config, searchParams, options));
    await browser.submit({ username: user.login, password: user.password });
    const { url } = await browser.submit();
    const tokens = await oidc.authorizationCodeGrant(config, url, { pkceCodeVerifier: verifier }, undefined, options);
    const { access_token, token_type } = await oidc.refreshTokenGrant(config, tokens.refresh_token, undefined, options);

    expect([tokens.token_type, token_type]).to.deep.equal(['dpop', 'dpop']);
    expect(await oidc.fetchUserInfo(config, access_token, user.id, options)).to.include({ email: user.email });
  });

  it('introspects and revokes tokens', async () => {
    const [config, user] = [await discover(shop), await portico.addUser()];
    const tokens = await signIn(config, shop, user);
    expect(await oidc.tokenIntrospection(config, tokens.access_token)).to.include({ active: true, sub: user.id });

    await oidc.tokenRevocation(config, tokens.refresh_token);

    expect(await oidc.tokenIntrospection(config, tokens.access_token)).to.deep.equal({ active: false });
    expect(await refusal(oidc.refreshTokenGrant(config, tokens.refresh_token))).to.include({ error: 'invalid_grant' });
  });

  it('finds the server by its OAuth metadata and gets a JWT for an API with client credentials', async () => {
    const config = await discover(service, undefined, 'oauth2');

    const { access_token } = await oidc.clientCredentialsGrant(config, { resource: API, scope: 'read' });

    const published = createRemoteJWKSet(new URL(config.serverMetadata().jwks_uri));
    const { payload } = await jwtVerify(access_token, published, {
      issuer: portico.issuer,
      audience: API,
      typ: 'at+jwt',
    });
    expect(payload).to.include({ client_id: 'service', scope: 'read' });
    expect(await portico.reload({ id: payload.sub })).to.include({ type: 'application' });
  });

  it('gets client credentials with the registered private key and no other', async () => {
    const own = await discover(signing, oidc.PrivateKeyJwt(keys.privateKey));
    const other = await discover(signing, oidc.PrivateKeyJwt((await generateKeyPair('ES256')).privateKey));

    const { access_token } = await oidc.clientCredentialsGrant(own);

    expect(await oidc.tokenIntrospection(own, access_token)).to.include({ active: true, client_id: 'signing' });
    expect(await refusal(oidc.clientCredentialsGrant(other))).to.include({ error: 'invalid_client' });
  });

  it('signs the person out and gets the browser back', async () => {
    const [config, browser] = [await discover(shop), portico.browser()];
    const { id_token } = await signIn(config, shop, await portico.addUser(), browser);
    const [bye] = shop.post_logout_redirect_uris;

    await browser.open(
      oidc.buildEndSessionUrl(config, { id_token_hint: id_token, post_logout_redirect_uri: bye, state: 'leaving' }),
    );

    expect((await browser.submit()).url.href).to.equal(`${bye}?state=leaving`);
    expect((await browser.open(portico.app('shop').authorizeUrl())).name).to.equal('sign-in');
  });
});
