import { expect } from 'chai';
import * as fc from 'fast-check';
import { ACCOUNT_PAGES } from '../../src/self-service/routes.ts';
import { onEachEngine } from '../support/databases.ts';
import { runningPortico } from '../support/portico.ts';
import { pathOf, Visitor } from './visitor.ts';

const text = fc.oneof(
  fc.string({ unit: 'binary', maxLength: 12 }),
  fc.constantFrom('', '__proto__', 'a\r\nb', "' OR 1=1 --", '😀'.repeat(70), 'x'.repeat(300), '{}', 'null', '-1'),
);
const or = (...likely) => fc.oneof(text, fc.constantFrom(...likely));
const forms = fc.record(
  {
    givenName: text,
    locale: or('de', 'en-u-ca-buddhist', 'en-x-private', 'und'),
    timeZone: or('UTC', 'europe/berlin', '+01:00'),
    email: or('a@example.com', 'ß@exämple.com', '"a b"@example.com', `${'a'.repeat(250)}@example.com`),
    address: or('a@example.com'),
    phone: or('+49301234567'),
    code: or('123456'),
    passkey: or('{"id":"a","response":{"clientDataJSON":"e30"}}'),
    kind: or('sms', 'recovery'),
    id: or('shop', 'portico'),
    name: text,
    scope: or('account'),
    days: or('never', '1e99'),
    new_app: or('digest'),
    password: fc.constantFrom('', '\u0007'.repeat(20), 'x'.repeat(5000), 'password1234'),
  },
  { requiredKeys: [] },
);

// This one takes no input, and would leave the rest without a session.
const ACTIONS = ACCOUNT_PAGES.flatMap(({ name, actions }) =>
  Object.keys(actions)
    .filter((action) => action !== 'end_all')
    .map((action) => [name, action]),
);

onEachEngine('bad input to the account pages', (engine) => {
  const portico = runningPortico(engine);
  let me;
  before(async () => {
    me = await Visitor.create(portico);
  });

  async function expectNoServerError(request, what?) {
    const response = await request;
    await response.arrayBuffer();
    expect(response.status, what).to.be.below(500);
    expect(response.headers.get('location') ?? '', 'still signed in').not.to.include('/oauth/');
  }

  it('is never a server error, in any form or on the page afterwards', async () => {
    for (const [seed, [name, action]] of ACTIONS.entries()) {
      const property = fc.asyncProperty(forms, (fields) =>
        expectNoServerError(me.post(name, { ...fields, action }), action),
      );
      await fc.assert(property, { seed, numRuns: 10 });
      await expectNoServerError(me.browser.request(pathOf(name)), name);
    }
  });

  it("is never a server error in a picture's address, the callback or a body that is no form", async () => {
    const types = fc.constantFrom(
      'multipart/form-data',
      'multipart/form-data; boundary=x',
      'multipart/mixed',
      'application/json',
    );
    const property = fc.asyncProperty(fc.oneof(text, fc.constant('\0')), types, async (value, type) => {
      const encoded = encodeURIComponent(value);
      await expectNoServerError(portico.fetch(`/pictures/${encoded}`));
      await expectNoServerError(portico.fetch(`/account/callback?state=app:${encoded}`));
      await expectNoServerError(
        me.browser.request('/account', { method: 'POST', body: value, headers: { 'content-type': type } }),
      );
    });
    await fc.assert(property, { seed: 4, numRuns: 20 });
  });
});
