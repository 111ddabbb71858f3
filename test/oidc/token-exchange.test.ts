import { expect } from 'chai';
import { decodeJwt } from 'jose';
import * as oidc from 'openid-client';
import { withdrawConsent } from '../../src/sessions/consents.ts';
import { controlledClock } from '../support/clock.ts';
import { sqlite } from '../support/databases.ts';
import { CLIENTS, OPERATOR, runningPortico } from '../support/portico.ts';
import { isActive, outcome, TOKEN_EXCHANGE, verifyJwt } from './tokens.ts';

const ACCESS_TOKEN = 'urn:ietf:params:oauth:token-type:access_token';
const [ORDERS, STOCK, DEPOT] = ['orders', 'stock', 'depot'].map((name) => `https://${name}.example.com`);
const RULE = { from: ORDERS, to: STOCK, scopes: ['read', 'count'] };
const scopes = ['read', 'write', 'count'];
const service = (client_id, token_exchange) => ({
  client_id,
  client_secret: `${client_id}-secret-0123456789abcdef`,
  grant_types: [TOKEN_EXCHANGE],
  token_exchange,
});
const orders = service('orders', [RULE]);
const stock = service('stock', [
  { from: STOCK, to: DEPOT },
  { from: STOCK, to: STOCK },
]);

describe('token exchange between services', () => {
  const portico = runningPortico(sqlite, {
    clients: [CLIENTS.shop, stock],
    resources: [
      { identifier: ORDERS, scopes, clients: ['shop'], token_lifetime: '5m' },
      { identifier: STOCK, scopes, clients: ['orders', 'stock'], token_lifetime: '1h' },
      { identifier: DEPOT, scopes, clients: ['orders', 'stock'] },
    ],
  });
  const clock = controlledClock();
  let admin, user, first, received;
  const exchange = (client, subject_token, resource, params = {}) =>
    portico.app(client).post('/oauth/token', {
      grant_type: TOKEN_EXCHANGE,
      subject_token,
      subject_token_type: ACCESS_TOKEN,
      resource,
      ...params,
    });
  async function twiceExchanged() {
    const second = (await exchange(orders, received, STOCK)).body.access_token;
    const third = (await exchange(stock, second, DEPOT)).body.access_token;
    expect(await isActive(portico.app(stock), third)).to.equal(true);
    return { second, third };
  }

  before(async () => {
    admin = await portico.adminApi();
    await admin.ok('POST', '/clients', orders);
  });
  beforeEach(async () => {
    await admin.ok('PATCH', '/clients/orders', { disabled: false, token_exchange: [RULE], allowed_types: null });
    user = await portico.addUser();
    first = await portico.app().signIn(user, { scope: 'openid read write', resource: ORDERS });
    received = first.access_token;
  });

  it('gives openid-client a token for the same person, with the actor, and no more scope or lifetime', async () => {
    clock.advance('2m');
    const options = { execute: [oidc.allowInsecureRequests] };
    const config = await oidc.discovery(
      new URL(portico.issuer),
      'orders',
      {},
      oidc.ClientSecretBasic(orders.client_secret),
      options,
    );
    const answer = await oidc.genericGrantRequest(config, TOKEN_EXCHANGE, {
      subject_token: received,
      subject_token_type: ACCESS_TOKEN,
      audience: STOCK,
    });

    const { payload } = await verifyJwt(portico, answer.access_token, STOCK);
    expect(payload).to.deep.include({ sub: user.id, scope: 'read', act: { sub: 'orders', client_id: 'orders' } });
    expect(payload.exp).to.be.at.most(decodeJwt(received).exp);
    expect(answer).to.not.have.property('refresh_token');
  });

  it('refuses a scope that the rule or the subject token lacks, and a way that no rule allows', async () => {
    for (const scope of ['write', 'count', 'admin'])
      expect(outcome(await exchange(orders, received, STOCK, { scope })), scope).to.equal('invalid_scope');
    for (const [client, target] of [
      [orders, DEPOT],
      [orders, undefined],
      [stock, DEPOT],
    ])
      expect(outcome(await exchange(client, received, target))).to.equal('invalid_target');
  });

  it('refuses an ID token, an altered token and an expired one', async () => {
    const [header, , signature] = received.split('.');
    const claims = Buffer.from(JSON.stringify({ ...decodeJwt(received), scope: 'count' })).toString('base64url');
    for (const token of [first.id_token, `${header}.${claims}.${signature}`])
      expect(outcome(await exchange(orders, token, STOCK))).to.equal('invalid_request');
    clock.advance('5m');
    expect(outcome(await exchange(orders, received, STOCK))).to.equal('invalid_request');
  });

  it('nests up to five actors', async () => {
    let { second: token, third } = await twiceExchanged();
    expect(decodeJwt(third).act).to.deep.equal({
      sub: 'stock',
      client_id: 'stock',
      act: { sub: 'orders', client_id: 'orders' },
    });
    for (let actors = 1; actors < 5; actors += 1) token = (await exchange(stock, token, STOCK)).body.access_token;
    expect((await exchange(stock, token, STOCK)).body.error_description).to.contain('5 actors');
  });

  const changeOrders = (changes) => () => admin.ok('PATCH', '/clients/orders', changes);
  const endings = {
    'the account is disabled': () => admin.ok('PATCH', `/users/${user.id}`, { disabled: true }),
    'the consent is withdrawn': () => portico.db.write((tx) => withdrawConsent(tx, OPERATOR, user.id, 'shop')),
    'a service on the way is disabled': changeOrders({ disabled: true }),
    'a service on the way stops admitting the account': changeOrders({ allowed_types: ['application'] }),
    'a rule on the way loses the scope': changeOrders({ token_exchange: [{ ...RULE, scopes: ['count'] }] }),
    'a rule on the way starts elsewhere': changeOrders({ token_exchange: [{ ...RULE, from: DEPOT }] }),
  };
  for (const [ending, end] of Object.entries(endings)) {
    it(`ends every later token when ${ending}`, async () => {
      const { second, third } = await twiceExchanged();
      await end();
      expect(await isActive(portico.app(stock), third)).to.equal(false);
      expect(outcome(await exchange(stock, second, DEPOT))).to.equal('invalid_request');
    });
  }
});
