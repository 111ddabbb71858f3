import { expect } from 'chai';
import { sqlite } from '../support/databases.ts';
import { runningPortico } from '../support/portico.ts';

describe("the client of Portico's own pages", () => {
  const portico = runningPortico(sqlite);
  const own = (fields = {}) =>
    portico.app({ client_id: 'portico', redirect_uris: [`${portico.issuer}/account/callback`], ...fields });
  const leadsTo = async (state) =>
    (await portico.fetch(`/account/callback?${new URLSearchParams({ state })}`)).headers.get('location');

  it("leads only to a page of Portico's or to an app's registered address", async () => {
    expect(await leadsTo('/account/keys')).to.equal(`${portico.issuer}/account/keys`);
    expect(await leadsTo('app:shop')).to.match(/^https:\/\/shop\.example\.com\/?$/);
    const host = 'other.example.com';
    const states = [
      `https://${host}`,
      `//${host}`,
      `/\\${host}`,
      `@${host}`,
      `.${host}`,
      `app:https://${host}`,
      '/a\n',
      '/a/../b',
      '/oauth/authorize?client_id=shop',
      '/account/callback',
      '',
    ];
    for (const state of states) expect(await leadsTo(state), state).to.equal(`${portico.issuer}/account`);
  });

  it('sends no code to another address', async () => {
    const page = await portico
      .browser()
      .open(own().authorizeUrl({ scope: 'openid', redirect_uri: 'https://other.example.com/' }));
    expect(page.name).to.equal('wrong_redirect');
  });

  it('has codes that nobody can redeem, and that sign no other browser in', async () => {
    const [app, browser] = [own(), portico.browser()];
    await portico.app().code(await portico.addUser(), { browser });
    let next = app.authorizeUrl({ scope: 'openid', state: '/account' });
    while (!new URL(next).searchParams.has('code'))
      next = new URL((await browser.request(next)).headers.get('location'), portico.issuer).href;
    const [code, code_verifier] = [new URL(next).searchParams.get('code'), app.verifier];

    for (const client_secret of [undefined, 'portico', 'undefined', 'null', '[]'])
      expect((await own({ client_secret }).exchange(code, { code_verifier })).body.error).to.equal('invalid_client');
    expect((await app.exchange(code, { client_secret: '' })).body.error).to.equal('invalid_client');
    const asShop = await portico.app().exchange(code, { code_verifier, redirect_uri: app.client.redirect_uris[0] });
    expect(asShop.body.error).to.equal('invalid_grant');
    expect((await portico.browser().open(next)).name).to.equal('sign-in');
  });

  it('cannot be replaced or given a secret through the API', async () => {
    const api = await portico.adminApi();
    expect((await api.send('POST', '/clients', { client_id: 'portico', grant_types: [] })).status).to.be.within(
      400,
      422,
    );
    expect((await api.send('POST', '/clients/portico/secrets')).status).to.equal(404);
  });
});
