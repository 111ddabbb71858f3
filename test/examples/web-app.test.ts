import { join } from 'node:path';
import { expect } from 'chai';
import { enterPassword, press, reaches, runningChromium, signInAndAllow } from '../support/chromium.ts';
import { sqlite } from '../support/databases.ts';
import { clientOn, otherSite, postingForm } from '../support/peers/other-site.ts';
import { runningPortico } from '../support/portico.ts';
import { freePort } from '../support/ports.ts';
import { startServerProcess } from '../support/server-process.ts';

describe('the example web app', () => {
  const chromium = runningChromium();
  let port, origin, client, app;
  const neighbour = otherSite({ '/': () => postingForm(`${origin}/sign-out`) });
  const portico = runningPortico(sqlite, async () => {
    port = await freePort();
    origin = `http://127.0.0.1:${port}`;
    client = clientOn({ origin }, { grant_types: ['authorization_code', 'refresh_token'] });
    return { clients: [client], resources: [] };
  });
  before('start the app', async () => {
    const main = join(import.meta.dirname, '../../examples/web-app/main.ts');
    const variables = { ISSUER: portico.issuer, CLIENT_ID: client.client_id, CLIENT_SECRET: client.client_secret };
    app = await startServerProcess([process.execPath, main], port, { ...variables, PORT: `${port}`, APP_URL: '' });
  });
  after('stop the app', () => app?.stop());

  async function signIn(page, user) {
    await page.goto(`${origin}/sign-in`);
    await signInAndAllow(page, user);
    await page.getByRole('table').waitFor();
  }

  it('shows markup in a name as text', () =>
    chromium.visit(async (page) => {
      await signIn(page, await portico.addUser({ displayName: '<b>Bold</b>' }));

      expect(await page.getByRole('heading').innerText()).to.equal('Hello, <b>Bold</b>');
      expect(await page.locator('b').count()).to.equal(0);
    }));

  it('says so when the person does not consent', () =>
    chromium.visit(
      async (page) => {
        await page.goto(`${origin}/sign-in`);
        await enterPassword(page, await portico.addUser());
        await reaches(page, 'consent');
        await press(page, 'Don’t allow');

        await page.getByText('did not consent').waitFor();
      },
      { refusedWith: 400 },
    ));

  it('ends its session when a refresh is refused', () =>
    chromium.visit(
      async (page) => {
        const user = await portico.addUser();
        await signIn(page, user);
        await portico.update(user, { disabled: true });

        await press(page, 'Refresh tokens');
        await press(page, 'Back to the start');

        await page.getByText('You are not signed in.').waitFor();
      },
      { refusedWith: 400 },
    ));

  it('refuses a form from another origin', () =>
    chromium.visit(
      async (page) => {
        await signIn(page, await portico.addUser());

        await page.goto(neighbour.origin);
        await press(page, 'Send');
        await press(page, 'Back to the start');

        expect(await page.getByRole('heading', { name: 'Hello' }).innerText()).to.include('Hello, user-');
      },
      { refusedWith: 403 },
    ));
});
