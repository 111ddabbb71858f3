import { expect } from 'chai';
import { DEVICE_CODE } from '../../src/config/client-schema.ts';
import { execute } from '../../src/storage/statements.ts';
import { sqlite } from '../support/databases.ts';
import { runningPortico } from '../support/portico.ts';
import { CHEAP_HASHES, OFFLINE } from './deployment.ts';

const TV = {
  client_id: 'tv',
  token_endpoint_auth_method: 'none',
  redirect_uris: ['https://tv.example.com/callback'],
  grant_types: ['authorization_code', 'refresh_token', DEVICE_CODE],
  skip_consent: true,
};

describe('a request whose last write fails', () => {
  const portico = runningPortico(sqlite, { ...CHEAP_HASHES, clients: [TV], resources: [] });
  const run = (sql) => portico.db.write((tx) => execute(tx, sql));
  const trades = {
    async code(tv, user) {
      const code = await tv.code(user, OFFLINE);
      return () => tv.exchange(code);
    },
    async 'refresh token'(tv, user) {
      const { refresh_token } = await tv.signIn(user, OFFLINE);
      return () => tv.refresh(refresh_token);
    },
    async 'device code'(tv, user) {
      const { device_code, verification_uri_complete } = (await tv.post('/oauth/device', OFFLINE)).body;
      const browser = portico.browser();
      await tv.code(user, { browser });
      await browser.submit({}, await browser.open(verification_uri_complete));
      await browser.submit();
      return () => tv.post('/oauth/token', { grant_type: DEVICE_CODE, device_code });
    },
  };

  for (const pushed of [false, true]) {
    it(`sends no code to the app, and lets the person finish ${pushed ? 'a pushed' : 'the'} sign-in afterwards`, async () => {
      const [tv, browser, user] = [portico.app('tv'), portico.browser(), await portico.addUser()];
      await run(`CREATE TRIGGER broken BEFORE INSERT ON protocol_records WHEN NEW.model = 'AuthorizationCode'
      BEGIN SELECT RAISE(ABORT, 'broken'); END`);
      const failed = await tv.authorize(user, { browser, pushed }).finally(() => run('DROP TRIGGER broken'));
      expect([failed.status, failed.headers.get('location')]).to.eql([500, null]);

      const { params } = await browser.open(failed.links[0]);

      expect((await tv.exchange(params.code)).status).to.equal(200);
      expect((await browser.open(failed.links[0])).params).not.to.have.property('code');
    });
  }

  for (const [name, prepare] of Object.entries(trades)) {
    it(`lets no token out, and leaves the ${name} good for one use`, async () => {
      const trade = await prepare(portico.app('tv'), await portico.addUser());
      await run(`CREATE TRIGGER broken BEFORE INSERT ON protocol_records WHEN NEW.model = 'RefreshToken'
        BEGIN SELECT RAISE(ABORT, 'broken'); END`);
      const failed = await trade().finally(() => run('DROP TRIGGER broken'));

      expect([failed.status, failed.body]).to.eql([500, { error: 'server_error' }]);
      expect((await trade()).body).to.include.keys('access_token', 'refresh_token');
      expect((await trade()).body.error).to.equal('invalid_grant');
    });
  }
});
