import { expect } from 'chai';
import { press, runningChromium, signInAndAllow } from '../support/chromium.ts';
import { sqlite } from '../support/databases.ts';
import { clientOn, otherSite, received } from '../support/peers/other-site.ts';
import { runningPortico } from '../support/portico.ts';

describe('the page that sends a form on, with JavaScript off', () => {
  const chromium = runningChromium();
  const site = otherSite();
  const portico = runningPortico(sqlite, () => ({ clients: [clientOn(site)], resources: [] }));

  it('is a hosted page with a button that takes the code to the app', () =>
    chromium.visit(
      async (page) => {
        const shop = portico.app('shop');
        await page.goto(shop.authorizeUrl({ response_mode: 'form_post' }));
        await signInAndAllow(page, await portico.addUser());
        await page.getByRole('button', { name: 'Continue' }).waitFor();
        expect(await page.title()).to.include('Portico');

        await press(page, 'Continue');

        const { method, params } = await received(page);
        expect(method).to.equal('POST');
        expect((await shop.exchange(params.code)).status).to.equal(200);
      },
      { javaScriptEnabled: false },
    ));
});
