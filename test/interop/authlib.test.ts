import { join } from 'node:path';
import { expect } from 'chai';
import { runningChromium, signInAndAllow } from '../support/chromium.ts';
import { sqlite } from '../support/databases.ts';
import { clientOn } from '../support/peers/other-site.ts';
import { runningPortico } from '../support/portico.ts';
import { freePort } from '../support/ports.ts';
import { needs, programPath } from '../support/programs.ts';
import { startServerProcess } from '../support/server-process.ts';

describe('a Flask app on Authlib', () => {
  needs('authlib');
  const chromium = runningChromium();
  let port, origin, client, flask;
  const portico = runningPortico(sqlite, async () => {
    port = await freePort();
    origin = `http://127.0.0.1:${port}`;
    client = clientOn({ origin }, { grant_types: ['authorization_code', 'refresh_token'] });
    return { clients: [client], resources: [] };
  });
  before('start Flask', async () => {
    const script = join(import.meta.dirname, 'authlib_app.py');
    const command = [programPath('authlib'), script, portico.issuer, client.client_id, client.client_secret, `${port}`];
    flask = await startServerProcess(command, port, { no_proxy: '*' });
  });
  after('stop Flask', () => flask?.stop());

  it('signs a person in, verifies the ID token, refreshes and reads userinfo', async () => {
    const user = await portico.addUser({ displayName: 'Tëst Pérson' });

    await chromium.visit(async (page) => {
      await page.goto(`${origin}/sign-in`);
      const called = page.waitForResponse((answer) => answer.url().startsWith(`${origin}/callback`));
      await signInAndAllow(page, user);
      const response = await called;

      expect(response.status(), flask.output()).to.equal(200);
      const result = await response.json();
      const person = { sub: user.id, name: 'Tëst Pérson', email: user.email };
      expect(result.id_token_claims).to.include({ ...person, iss: portico.issuer });
      expect(result.userinfo_after_refresh).to.include(person);
      expect(result.rotated).to.equal(true);
    });
  });
});
