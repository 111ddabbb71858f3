import { expect } from 'chai';
import * as fc from 'fast-check';
import { onEachEngine } from '../support/databases.ts';
import { runningPortico } from '../support/portico.ts';
import { attempt, credentials, visit } from './visits.ts';

const FORM = { 'content-type': 'application/x-www-form-urlencoded' };

onEachEngine('bad input to the sign-in pages', (engine) => {
  const portico = runningPortico(engine, { passwords: { failure_delay: '0s', argon2_memory_mib: 8 } });

  for (const name of ['sign-in', 'new-password', 'consent']) {
    it(`is refused with a 4xx by the ${name} form, which still works afterwards`, async () => {
      const user = await portico.addUser({ passwordMustChange: name === 'new-password' });
      const browser = await visit(portico);
      if (name !== 'sign-in') await browser.submit(credentials(user));
      const { action, fields } = browser.page.form();
      const own = `csrf=${fields.csrf}&step=${name}`;
      const requests = [
        [400, `${own}&username=a%00b&password=long+enough`],
        [400, `${own}&username=a&password=long\0enough`],
        [400, Buffer.concat([Buffer.from(`${own}&username=a&password=long+enough`), Buffer.from([0xff])])],
        [400, `${own}&username=%E0%A4%A&password=%`],
        [400, `${own}&username[a]=b&password[]=c&__proto__=d`],
        [400, `${own}&username=${'a'.repeat(321)}&password=b`],
        [400, `${own}&username=${user.login}&password=${'b'.repeat(5000)}`],
        [413, `${own}&username=a&password=${'b'.repeat(17_000)}`],
        [403, ''],
        [400, JSON.stringify(fields), { 'content-type': 'application/json' }],
        [400, own, { 'content-type': ';;' }],
      ];

      for (const [status, body, headers = FORM] of requests) {
        const response = await browser.request(action, { method: 'POST', body, headers });
        expect(response.status, String(body).slice(own.length, own.length + 60)).to.equal(status);
      }
      const password = name === 'sign-in' ? user.password : 'a new and better one';
      expect((await browser.submit(credentials(user, password))).name).to.equal(name === 'consent' ? 'app' : 'consent');
    });
  }

  it('gets a 400 for any name and password', async () => {
    const browser = await visit(portico);
    const { page } = browser;
    const text = fc.string({ unit: 'binary', maxLength: 200, size: 'max' });
    const examples = [
      ['\uFDFA'.repeat(320), 'grows when it is normalised'],
      ['\uD800', '\uDC00'],
      ['\\', "'?"],
    ];

    await fc.assert(
      fc.asyncProperty(text, text, async (username, password) => {
        expect((await browser.submit({ username, password }, page)).status).to.equal(400);
      }),
      { seed: 1, numRuns: 25, examples },
    );
  });

  it('gets a 4xx for a damaged address or cookie', async () => {
    const paths = ['%E0%A4%A', 'a%00', 'x'.repeat(5000), 'x?app=%FF', 'x?app=a&app=b', `x?app=${'ü'.repeat(1000)}`];
    for (const path of paths) {
      expect((await portico.browser().open(`/sign-in/${path}`)).status, path.slice(0, 20)).to.be.within(400, 499);
    }
    for (const cookie of ['portico_app=AAAA', 'portico_app=____', 'portico_sign_in=x; portico_sign_in.sig=%', '=;"']) {
      expect((await portico.browser({ cookie }).open('/sign-in/x')).status, cookie).to.equal(400);
    }
  });

  it('does not stop a sign-in when it is only in a header or in the browser cookie', async () => {
    const odd = 'ÿ;q=,'.repeat(400);
    const browser = portico.browser({ 'user-agent': odd, 'accept-language': odd, 'x-forwarded-for': odd });
    await browser.jar.setCookie(`portico_browser=${'a'.repeat(43)}.${'%.'.repeat(500)}`, portico.issuer);

    expect((await attempt(portico, await portico.addUser(), { browser })).name).to.equal('consent');
    expect(portico.logs.filter(({ status }) => status >= 500)).to.deep.equal([]);
  });
});
