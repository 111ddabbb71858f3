import { expect } from 'chai';
import { createLocalJWKSet, jwtVerify } from 'jose';
import { onEachEngine } from '../support/databases.ts';
import { API, runningPortico } from '../support/portico.ts';

onEachEngine('the main flows', (engine) => {
  const portico = runningPortico(engine);
  const verify = async (jwt, audience) => {
    const keys = createLocalJWKSet(await (await portico.fetch('/oauth/jwks')).json());
    return (await jwtVerify(jwt, keys, { issuer: portico.issuer, audience })).payload;
  };

  it('signs a person in through the password and consent pages, and out again', async () => {
    const user = await portico.addUser({ givenName: 'Test', familyName: 'Person' });
    const [shop, browser] = [portico.app('shop'), portico.browser()];

    expect((await browser.open(shop.authorizeUrl({ nonce: 'n-1' }))).name).to.equal('sign-in');
    expect((await browser.submit({ username: user.email.toUpperCase(), password: user.password })).name).to.equal(
      'consent',
    );
    const { params } = await browser.submit();
    expect(params).to.include({ state: 'the-state', iss: portico.issuer });

    const { body: tokens } = await shop.exchange(params.code);
    const claims = await verify(tokens.id_token, 'shop');
    expect(claims).to.deep.include({
      sub: user.id,
      nonce: 'n-1',
      name: 'Test Person',
      email_verified: true,
      amr: ['pwd'],
    });
    expect(claims.auth_time).to.be.a('number');
    expect((await shop.userinfo(tokens.access_token)).body).to.include({ sub: user.id, email: user.email });

    expect((await browser.open(`${portico.issuer}/oauth/logout`)).name).to.equal('sign-out');
    expect((await browser.submit()).name).to.equal('signed_out');
    expect((await shop.userinfo(tokens.access_token)).status).to.equal(401);
    expect((await browser.open(shop.authorizeUrl())).name).to.equal('sign-in');
  });

  it('refuses a request without any known scope before anybody signs in', async () => {
    for (const scope of [undefined, 'nonsense']) {
      const page = await portico.browser().open(portico.app('shop').authorizeUrl({ scope }));
      expect(page.params.error).to.equal('invalid_scope');
    }
  });

  it('gives a refresh token for offline_access without prompt=consent', async () => {
    const shop = portico.app('shop');
    const first = await shop.signIn(await portico.addUser(), { scope: 'openid offline_access' });

    const { body: second } = await shop.refresh(first.refresh_token);

    expect(second.refresh_token).to.be.a('string').and.not.equal(first.refresh_token);
    expect(await shop.introspect(second.access_token)).to.include({ active: true, scope: 'openid offline_access' });
  });

  it('gives a service a JWT for a resource, whose subject is its application user', async () => {
    const { body } = await portico.app('service').clientCredentials({ resource: API, scope: 'read' });

    const claims = await verify(body.access_token, API);
    expect(claims).to.include({ client_id: 'service', scope: 'read' });
    expect(await portico.reload({ id: claims.sub })).to.include({ type: 'application', login: 'app:service' });
    expect(await portico.app('api').introspect(body.access_token)).to.include({ active: true, sub: claims.sub });
  });
});
