import { expect } from 'chai';
import { reaches, runningChromium, submit } from '../support/chromium.ts';
import { sqlite } from '../support/databases.ts';
import { clientOn, otherSite, received } from '../support/peers/other-site.ts';
import { PERSON, runningSimplesamlphp } from '../support/peers/simplesamlphp.ts';
import { runningPortico } from '../support/portico.ts';

describe('SAML in Chromium', () => {
  const chromium = runningChromium();
  const idp = runningSimplesamlphp();
  const site = otherSite();
  const portico = runningPortico(sqlite, () => ({
    clients: [clientOn(site)],
    resources: [],
    upstreams: [
      {
        id: 'corp',
        type: 'saml',
        name: 'Example Corp',
        metadata_url: idp.metadataUrl,
        create_users: true,
        trusted_mail_domains: ['example.com'],
      },
    ],
  }));

  it('signs in although the answer is posted from another site, without cookies', async () => {
    idp.trust(await (await portico.fetch('/federation/corp/metadata')).text());
    const app = portico.app();

    await chromium.visit(async (page) => {
      await page.goto(app.authorizeUrl());
      await page.getByText('Example Corp').click();
      await page.fill('#username', PERSON.username);
      await page.fill('#password', PERSON.password);
      const posted = page.waitForRequest(`${portico.issuer}/federation/corp/callback`);
      await page.press('#password', 'Enter');
      await reaches(page, 'consent');
      await submit(page);

      const headers = await (await posted).allHeaders();
      expect(headers).to.include({ 'sec-fetch-site': 'cross-site' }).and.not.have.property('cookie');
      const { body } = await app.exchange((await received(page)).params.code);
      expect((await app.userinfo(body.access_token)).body).to.include({ email: 'ada@example.com' });
    });
  });
});
