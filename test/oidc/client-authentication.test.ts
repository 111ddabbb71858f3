import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect } from 'chai';
import { decodeJwt, UnsecuredJWT } from 'jose';
import { saveClient } from '../../src/clients/save-client.ts';
import { clientFields } from '../../src/config/client-schema.ts';
import { controlledClock } from '../support/clock.ts';
import { sqlite } from '../support/databases.ts';
import { CLIENTS, OPERATOR, runningPortico } from '../support/portico.ts';
import { SigningClient } from './signing-client.ts';
import { outcome } from './tokens.ts';

describe('client authentication', () => {
  const odd = { ...CLIENTS.service, client_id: 'odd:id/+%', client_secret: 'a b+c%20:d&e="f"/\\0123456789' };
  const signers = ['RS256', 'ES256', 'Ed25519'].map((alg) => new SigningClient(alg, alg));
  const [rsa, signer] = signers;
  const remotes = ['rotating', 'broken', 'huge', 'html'].map((id) => new SigningClient(id));
  const [rotating, broken, huge, html] = remotes;

  const published = {
    '/rotating': JSON.stringify(rotating.jwks),
    '/huge': JSON.stringify({ ...huge.jwks, padding: 'x'.repeat(70_000) }),
    '/html': '<html></html>',
  };
  const fetched = [];
  const keyServer = createServer(({ url }, response) => {
    fetched.push(url);
    response.writeHead(published[url] ? 200 : 500).end(published[url]);
  });
  const keysAt = (id) => ({ jwks_uri: `http://127.0.0.1:${keyServer.address().port}/${id}` });
  before(() => once(keyServer.listen(0, '127.0.0.1'), 'listening'));
  after(() => keyServer.close().closeAllConnections());

  const portico = runningPortico(sqlite, () => ({
    clients: [
      ...Object.values(CLIENTS),
      odd,
      ...signers.map((client) => client.declaration()),
      ...remotes.map((client) => client.declaration(keysAt(client.id))),
    ],
  }));
  const clock = controlledClock();

  describe('by secret', () => {
    it('works by Basic and in the form, with special characters too', async () => {
      for (const { client_id, client_secret } of [CLIENTS.service, odd]) {
        expect(outcome(await portico.app(client_id).clientCredentials())).to.equal('ok');
        expect(outcome(await portico.app({ client_id }).clientCredentials({ client_secret }))).to.equal('ok');
      }
    });

    it('refuses anything but the exact id and its own secret', async () => {
      const { client_secret } = CLIENTS.service;
      const { secrets } = (await portico.db.read.query("SELECT secrets FROM clients WHERE id = 'service'"))[0];

      for (const wrong of [
        { client_secret: client_secret.toUpperCase() },
        { client_secret: `${client_secret} ` },
        { client_secret: CLIENTS.shop.client_secret },
        { client_secret: JSON.parse(secrets)[0].digest },
        { client_secret: undefined },
        { client_id: 'SERVICE' },
        { client_id: 'spa' },
        { client_id: signer.id },
      ]) {
        const answer = await portico.app({ ...CLIENTS.service, ...wrong }).clientCredentials();
        expect([answer.status, outcome(answer)], JSON.stringify(wrong)).to.deep.equal([401, 'invalid_client']);
      }
    });

    it('tells the cause to the log, and not to the caller', async () => {
      const { headers, body } = await portico.app({ client_id: 'service', client_secret: 'wrong' }).clientCredentials();

      expect(body).to.deep.equal({ error: 'invalid_client', error_description: 'client authentication failed' });
      const line = portico.logs.find(({ request_id }) => request_id === headers.get('x-request-id'));
      expect(line).to.include({ client: 'service', error: 'invalid_client', detail: 'invalid secret provided' });
    });
  });

  describe('by private_key_jwt', () => {
    it('accepts RSA, EC and Ed25519 keys, and the issuer or token endpoint as audience', async () => {
      for (const client of signers) expect(outcome(await client.requestToken(portico)), client.id).to.equal('ok');

      const assertion = rsa.assertion(portico, { aud: `${portico.issuer}/oauth/token` }, { alg: 'PS256' });
      expect(outcome(await rsa.requestToken(portico, assertion))).to.equal('ok');
    });

    it('refuses an assertion that is forged, misaddressed, expired or long-lived', async () => {
      const now = Math.floor(Date.now() / 1000);

      for (const [fault, assertion] of Object.entries({
        'another key': new SigningClient(signer.id).assertion(portico, {}, { kid: undefined }),
        "another client's key": rsa.assertion(portico, { iss: signer.id, sub: signer.id }),
        'no signature': new UnsecuredJWT(decodeJwt(await signer.assertion(portico))).encode(),
        'a client with a secret': signer.assertion(portico, { iss: 'service', sub: 'service' }),
        'another audience': signer.assertion(portico, { aud: 'https://other.example.com' }),
        'no id': signer.assertion(portico, { jti: undefined }),
        'no expiry': signer.assertion(portico, { exp: undefined }),
        expired: signer.assertion(portico, { exp: now - 60 }),
        'over a day': signer.assertion(portico, { exp: now + 86_401 }),
      })) {
        expect(outcome(await signer.requestToken(portico, assertion)), fault).to.equal('invalid_client');
      }
    });

    it('refuses a replay up to the last second in which the assertion would pass', async () => {
      const assertion = await signer.assertion(portico);
      expect(outcome(await signer.requestToken(portico, assertion))).to.equal('ok');

      clock.advance('59s');
      for (let second = 0; second < 20; second += 1) {
        expect(outcome(await signer.requestToken(portico, assertion))).to.equal('invalid_client');
        clock.advance('1s');
      }
    });

    it('fetches jwks_uri once, and follows a change of keys', async () => {
      expect(outcome(await rotating.requestToken(portico))).to.equal('ok');
      expect(outcome(await rotating.requestToken(portico))).to.equal('ok');
      expect(fetched.filter((url) => url === '/rotating')).to.have.length(1);

      const successor = new SigningClient(rotating.id);
      published['/rotating'] = JSON.stringify(successor.jwks);
      clock.advance('2m');

      expect(outcome(await successor.requestToken(portico))).to.equal('ok');
      expect(outcome(await rotating.requestToken(portico))).to.equal('invalid_client');
    });

    it('refuses the client while its jwks_uri fails, is oversized or is not JSON', async () => {
      for (const client of [broken, huge, html]) {
        expect(outcome(await client.requestToken(portico)), client.id).to.equal('invalid_client');
        expect(fetched).to.include(`/${client.id}`);
      }
    });

    it('fetches from a private address only for a client of the settings file', async () => {
      const client = new SigningClient('undeclared');
      published['/undeclared'] = JSON.stringify(client.jwks);
      const definition = clientFields.parse(client.declaration(keysAt(client.id)));
      await portico.db.write((tx) => saveClient(tx, OPERATOR, { definition, secrets: [] }));

      expect(outcome(await client.requestToken(portico))).to.equal('invalid_client');
      expect(fetched).not.to.include('/undeclared');
    });
  });
});
