import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import * as fc from 'fast-check';
import * as oidc from 'openid-client';
import { generateAccessKey, isAccessKey } from '../../src/credentials/access-key-format.ts';
import { exchangeKey, isActive, KEY_TYPE, outcome, TOKEN_EXCHANGE, TRADER, verifyJwt } from '../oidc/tokens.ts';
import { controlledClock } from '../support/clock.ts';
import { sqlite } from '../support/databases.ts';
import { API, CLIENTS, runningPortico } from '../support/portico.ts';

const BILLING = 'https://billing.example.com';

describe('the form of an access key', () => {
  it('has a prefix, and a checksum that notices any one character changed, added or lost', () => {
    const slips = fc.tuple(fc.nat(75), fc.constantFrom(0, 1), fc.constantFrom('', ...'0123456789abcdefA_ \n'));

    fc.assert(
      fc.property(slips, ([at, lost, added]) => {
        const key = generateAccessKey();
        const typed = key.slice(0, at) + added + key.slice(at + lost);
        expect(key).to.match(/^ptk_[\da-f]{72}$/);
        expect(isAccessKey(key)).to.equal(true);
        expect(isAccessKey(typed)).to.equal(typed === key);
      }),
      { seed: 8693, numRuns: 500 },
    );
  });
});

describe('an access key', () => {
  const portico = runningPortico(sqlite, {
    clients: [
      ...Object.values(CLIENTS),
      TRADER,
      { ...TRADER, client_id: 'reader', scope: 'read' },
      { ...CLIENTS.api, client_id: 'billing' },
    ],
    resources: [
      {
        identifier: API,
        scopes: ['read', 'write'],
        clients: ['trader', 'reader'],
        introspection_clients: ['api'],
        token_lifetime: '1h',
      },
      { identifier: BILLING, scopes: ['pay'], clients: ['reader'], introspection_clients: ['billing'] },
    ],
    lifetimes: { access_token: '5m' },
  });
  const clock = controlledClock();
  let api, owner;
  before(async () => (api = await portico.adminApi()));
  beforeEach(async () => (owner = await portico.addUser({ passwordHash: null })));

  const status = async (bearer) => (await portico.api(bearer).send('GET', '/me')).status;
  const listed = async () => (await api.ok('GET', `/users/${owner.id}/keys`)).data[0];

  it('is in no file and no log line, and neither is the token it was traded for', async () => {
    const key = await portico.keyFor(owner, ['account', 'read']);
    const token = (await exchangeKey(portico, key)).body.access_token;
    await Promise.all([status(key), portico.app('api').introspect(key)]);

    const { data_dir } = portico.written;
    const files = readdirSync(data_dir, { withFileTypes: true }).filter((entry) => entry.isFile());
    const stored =
      files.map(({ name }) => readFileSync(join(data_dir, name), 'latin1')).join() + JSON.stringify(portico.logs);
    expect([owner.id, key.slice(10, 40), token].map((text) => stored.includes(text))).to.deep.equal([
      true,
      false,
      false,
    ]);
  });

  it('is not one that merely has the right form', async () => {
    expect(await status(generateAccessKey())).to.equal(401);
  });

  it('works until the moment it expires', async () => {
    const key = await portico.keyFor(owner, ['account', 'read'], Date.now() + 1000);

    clock.advance(999);
    expect(await status(key)).to.equal(200);
    clock.advance(1);
    expect(await status(key)).to.equal(401);
    expect(await isActive(portico.app('api'), key)).to.equal(false);
  });

  it('can be given out before its owner is valid', async () => {
    await portico.update(owner, { validFrom: Date.now() + 60_000 });
    const key = await portico.keyFor(owner, ['account']);
    expect(await status(key)).to.equal(401);

    await portico.update(owner, { validFrom: Date.now() });

    expect(await status(key)).to.equal(200);
  });

  it('records its last use to the minute', async () => {
    const [key, first] = [await portico.keyFor(owner, ['account']), Date.now()];
    expect((await listed()).last_used_at).to.equal(null);

    for (const [wait, recorded] of [
      [0, first],
      [59_999, first],
      [1, first + 60_000],
    ]) {
      clock.advance(wait);
      await status(key);
      expect(Date.parse((await listed()).last_used_at)).to.equal(recorded);
    }
  });

  it('is described to its audience alone, and only as far as it concerns them', async () => {
    const key = await portico.keyFor(owner, ['admin', 'read', 'pay']);

    expect(await portico.app('api').introspect(key)).to.deep.include({
      active: true,
      sub: owner.id,
      scope: 'read',
      aud: [API],
    });
    const readOnly = await portico.keyFor(owner, ['read']);
    for (const client of ['billing', 'trader', 'spa']) {
      expect(await portico.app(client).introspect(readOnly), client).to.deep.equal({ active: false });
    }
    const impostor = portico.app({ client_id: 'api', client_secret: 'wrong' });
    expect(await impostor.introspect(key))
      .to.include({ error: 'invalid_client' })
      .and.not.have.property('sub');
  });

  describe('traded for a token', () => {
    it('gives openid-client a JWT that acts as the owner', async () => {
      const config = await oidc.discovery(
        new URL(portico.issuer),
        'trader',
        undefined,
        oidc.ClientSecretBasic(TRADER.client_secret),
        {
          execute: [oidc.allowInsecureRequests],
        },
      );
      const subject_token = await portico.keyFor(owner, ['read', 'admin']);

      const answer = await oidc.genericGrantRequest(config, TOKEN_EXCHANGE, {
        subject_token,
        subject_token_type: KEY_TYPE,
        resource: API,
      });

      expect(answer).to.include({
        scope: 'read',
        expires_in: 600,
        issued_token_type: 'urn:ietf:params:oauth:token-type:access_token',
      });
      expect(answer).to.not.have.any.keys('refresh_token', 'id_token');
      const { payload } = await verifyJwt(portico, answer.access_token, API);
      expect(payload).to.include({ sub: owner.id, client_id: 'trader', scope: 'read', exp: payload.iat + 600 });
    });

    it('gives no scope beyond the key, the client and the resource', async () => {
      const key = await portico.keyFor(owner, ['read', 'write', 'account']);

      for (const [client, params, result] of [
        ['trader', {}, 'read write account'],
        ['trader', { scope: 'write' }, 'write'],
        ['trader', { audience: API }, 'read write'],
        ['reader', {}, 'read'],
        ['reader', { resource: API }, 'read'],
        ['trader', { scope: 'read admin' }, 'invalid_scope'],
        ['trader', { scope: 'account', resource: API }, 'invalid_scope'],
        ['reader', { scope: 'write' }, 'invalid_scope'],
        ['reader', { resource: BILLING }, 'invalid_scope'],
        ['trader', { resource: BILLING }, 'invalid_target'],
        ['trader', { resource: API, audience: BILLING }, 'invalid_target'],
        ['trader', { actor_token: key }, 'invalid_request'],
        ['trader', { subject_token_type: undefined }, 'invalid_request'],
      ]) {
        const { body } = await exchangeKey(portico, key, params, client);
        expect(body.error ?? body.scope, `${client} ${JSON.stringify(params)}`).to.equal(result);
      }
      expect((await exchangeKey(portico, key, {}, 'service')).status).to.equal(400);
    });

    it('gives no token for two resources at once', async () => {
      const subject_token = await portico.keyFor(owner, ['read', 'admin']);
      const body = new URLSearchParams({
        grant_type: TOKEN_EXCHANGE,
        subject_token,
        subject_token_type: KEY_TYPE,
        resource: API,
      });
      body.append('resource', BILLING);

      const authorization = `Basic ${btoa(`trader:${TRADER.client_secret}`)}`;
      expect(
        (await portico.fetch('/oauth/token', { method: 'POST', body, headers: { authorization } })).status,
      ).to.equal(400);
    });

    it('gives no more time than the key has left or the settings allow, and no way to renew', async () => {
      const key = await portico.keyFor(owner, ['account'], Date.now() + 400_500);
      const { body } = await exchangeKey(portico, key);

      expect(body.expires_in).to.equal(300);
      expect(outcome(await exchangeKey(portico, body.access_token))).to.equal('invalid_request');
      clock.advance('300s');
      expect(await status(body.access_token)).to.equal(401);
      expect((await exchangeKey(portico, key)).body.expires_in).to.equal(100);
      clock.advance('100s');
      expect(outcome(await exchangeKey(portico, key))).to.equal('invalid_request');
    });

    it('takes its tokens along when it is revoked, and no other key', async () => {
      const key = await portico.keyFor(owner, ['account', 'read']);
      const { id } = await listed();
      const other = await portico.keyFor(owner, ['account']);
      const opaque = (await exchangeKey(portico, key)).body.access_token;
      const jwt = (await exchangeKey(portico, key, { resource: API })).body.access_token;
      const works = async () => [
        await status(key),
        await status(opaque),
        await isActive(portico.app('api'), jwt),
        await status(other),
      ];
      expect(await works()).to.deep.equal([200, 200, true, 200]);

      await api.ok('DELETE', `/users/${owner.id}/keys/${id}`);

      expect(await works()).to.deep.equal([401, 401, false, 200]);
    });
  });
});
