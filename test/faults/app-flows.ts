import { hash, randomUUID } from 'node:crypto';
import { expect } from 'chai';
import { decodeJwt, exportJWK, generateKeyPair, SignJWT } from 'jose';
import { DEVICE_CODE } from '../../src/config/client-schema.ts';
import { ACCOUNT_PAGES } from '../../src/self-service/routes.ts';
import { exchangeKey, outcome } from '../oidc/tokens.ts';
import { Visitor } from '../self-service/visitor.ts';
import { consoleAs, post } from '../support/console.ts';
import { outboxDrained } from '../support/mailbox.ts';

async function dpopProver(issuer) {
  const { privateKey, publicKey } = await generateKeyPair('ES256');
  const header = { alg: 'ES256', typ: 'dpop+jwt', jwk: await exportJWK(publicKey) };
  return async (htm, path, claims = {}) => ({
    dpop: await new SignJWT({ jti: randomUUID(), htm, htu: issuer + path, ...claims })
      .setIssuedAt()
      .setProtectedHeader(header)
      .sign(privateKey),
  });
}

/** Each goes through the proxy, and what may be used only once is also sent to both nodes at the same moment. */
export function appFlows(pair) {
  const race = async (ask) => (await pair.onBoth(ask)).map(outcome);

  async function delivered(path) {
    await outboxDrained(pair.front);
    return pair.neighbours.calls.splice(0).flatMap((call) => (call.path === path ? [call.body] : []));
  }

  it('connects a device, and takes its code once', async () => {
    const { front } = pair;
    const user = await front.addUser();
    async function approved() {
      const [{ body }, browser] = [await front.app('tv').post('/oauth/device', { scope: 'openid' }), front.browser()];
      const grant = { grant_type: DEVICE_CODE, device_code: body.device_code };
      const poll = (node) => node.app('tv').post('/oauth/token', grant);
      expect(outcome(await poll(front))).to.equal('authorization_pending');
      await browser.submit({ user_code: body.user_code }, await browser.open('/device'));
      await browser.submit();
      expect((await browser.submit({ username: user.login, password: user.password })).name).to.equal('device_done');
      return poll;
    }
    const [calm, raced] = [await approved(), await approved()];
    expect(decodeJwt((await calm(front)).body.id_token).sub).to.equal(user.id);
    expect(await race(raced)).to.have.members(['ok', 'invalid_grant']);
  });

  it("takes a pushed request, the other node's DPoP nonce, and each proof once", async () => {
    const { front } = pair;
    const [user, spa, browser] = [await front.addUser(), front.app('spa'), front.browser()];
    const prove = await dpopProver(front.issuer);
    const params = Object.fromEntries(new URL(spa.authorizeUrl()).searchParams);
    const challenge = await spa.post('/oauth/par', params, await prove('POST', '/oauth/par'));
    expect(outcome(challenge)).to.equal('use_dpop_nonce');
    const nonce = challenge.headers.get('dpop-nonce');
    const send = async (path, form) => (await spa.post(path, form, await prove('POST', path, { nonce }))).body;

    const { request_uri } = await send('/oauth/par', params);
    const address = `/oauth/authorize?${new URLSearchParams({ client_id: 'spa', request_uri })}`;
    await browser.open(address);
    const { code } = (await browser.submit({ username: user.login, password: user.password })).params;
    const grant = { grant_type: 'authorization_code', code, code_verifier: spa.verifier };
    const { access_token, token_type } = await send('/oauth/token', { ...grant, redirect_uri: params.redirect_uri });
    expect(token_type).to.equal('DPoP');
    expect((await browser.open(address)).params).to.not.have.property('code');

    const proof = await prove('GET', '/oauth/userinfo', { nonce, ath: hash('sha256', access_token, 'base64url') });
    const headers = { ...proof, authorization: `DPoP ${access_token}` };
    const statuses = await pair.onBoth(async (node) => (await node.fetch('/oauth/userinfo', { headers })).status);
    expect(statuses).to.have.members([200, 401]);
  });

  it("takes a client's signed assertion once", async () => {
    const { signer } = pair.neighbours;
    expect(outcome(await signer.requestToken(pair.front))).to.equal('ok');
    const assertion = await signer.assertion(pair.front);
    expect(await race((node) => signer.requestToken(node, assertion))).to.have.members(['ok', 'invalid_client']);
  });

  it('exchanges an access key for a token that both nodes accept', async () => {
    const key = await pair.front.keyFor(await pair.front.addUser({ admin: true, passwordHash: null }));
    const { access_token } = (await exchangeKey(pair.front, key)).body;
    expect(await race((node) => node.api(access_token).send('GET', '/groups'))).to.deep.equal(['ok', 'ok']);
  });

  it('shows every account page and saves a profile', async () => {
    const me = await Visitor.create(pair.front);
    for (const { name } of ACCOUNT_PAGES) expect((await me.open(name)).name).to.equal(`account-${name}`);
    await me.use('profile', 'save', { givenName: 'Zoë' });
    expect(await pair.front.reload(me.user)).to.include({ givenName: 'Zoë' });
  });

  it('saves a form in the console', async () => {
    const [admin, user] = [await consoleAs(pair.front), await pair.front.addUser({ passwordHash: null })];
    await admin.open(`/admin/users/${user.id}/edit`);
    await post(admin, 'save', { given_name: 'Ida' });
    expect(await pair.front.reload(user)).to.include({ givenName: 'Ida' });
  });

  it('lets a person through forward auth, until they sign out', async () => {
    const [user, browser] = [await pair.front.addUser(), pair.front.browser()];
    const ask = (node, uri, earlier?) => {
      const cookies = earlier?.headers.getSetCookie().map((cookie) => cookie.split(';')[0]) ?? [];
      return node.fetch('/forward-auth/wiki', { headers: { 'x-forwarded-uri': uri, cookie: cookies.join('; ') } });
    };
    const sentAway = await ask(pair.front, '/page');
    await browser.open(sentAway.headers.get('location'));
    const { url } = await browser.submit({ username: user.login, password: user.password });
    const admitted = await ask(pair.front, url.pathname + url.search, sentAway);
    const whoIsIt = async (node) => (await ask(node, '/page', admitted)).headers.get('remote-sub');
    expect(await pair.onBoth(whoIsIt)).to.deep.equal([user.id, user.id]);

    await browser.submit({}, await browser.open('/oauth/logout'));
    expect(await pair.onBoth(whoIsIt)).to.deep.equal([null, null]);
  });

  it('sends one logout token', async () => {
    const [user, browser] = [await pair.front.addUser(), pair.front.browser()];
    await pair.front.app('listener').signIn(user, { browser });
    await browser.submit({}, await browser.open('/oauth/logout'));
    const tokens = (await delivered('/logout')).map((body) => new URLSearchParams(body).get('logout_token'));
    expect(tokens.map((token) => decodeJwt(token).sub)).to.deep.equal([user.id]);
  });

  it('calls a webhook once for each event', async () => {
    const api = await pair.front.adminApi();
    const webhook = { name: 'CRM', url: `${pair.neighbours.origin}/hook`, events: ['user.created'] };
    const { id } = await api.ok('POST', '/webhooks', webhook);
    // More than one node sends in the second that the other may need to learn of the webhook.
    const added = await Promise.all(
      Array.from({ length: 16 }, () => api.ok('POST', '/users', { login: randomUUID() })),
    );
    const events = (await delivered('/hook')).map((body) => JSON.parse(body));
    await api.ok('DELETE', `/webhooks/${id}`);
    expect(events.map(({ data }) => data.user_id)).to.have.members(added.map((user) => user.id));
  });
}
