import { expect } from 'chai';
import { addUserWithTotp, totpCode } from '../../support/authenticator.ts';
import { controlledClock } from '../../support/clock.ts';
import { onEachEngine } from '../../support/databases.ts';
import { mailTo } from '../../support/mailbox.ts';
import { runningPortico } from '../../support/portico.ts';
import { SoftwarePasskey, submitPasskey } from '../../support/software-passkey.ts';
import { afterCode, afterPassword, ending, offeredKey, SETTINGS, visit } from './sign-ins.ts';

const times = (count, action) => Promise.all(Array.from({ length: count }, action));

onEachEngine('second factors that arrive at the same moment', (engine) => {
  const portico = runningPortico(engine, SETTINGS);
  controlledClock();

  for (const [what, codeOf] of Object.entries({
    "an app's code": (user) => user.code(),
    'a recovery code': (user) => user.recoveryCodes[0],
  })) {
    it(`let ${what} through once`, async () => {
      const user = await addUserWithTotp(portico);
      const browsers = await times(4, () => afterPassword(portico, user));

      await Promise.all(browsers.map((browser) => browser.submit({ code: codeOf(user) })));

      expect(browsers.map(ending)).to.have.members(['code', 'second-factor', 'second-factor', 'second-factor']);
    });
  }

  /** Sends the page's form four times, and counts the answers that lead on. */
  async function acceptedOf(browser, values, selector?) {
    const { action, fields } = browser.page.form(selector);
    const body = new URLSearchParams({ ...fields, ...values });
    const answers = await times(4, () =>
      browser.request(action, { method: 'POST', body, headers: { origin: action.origin } }),
    );
    return answers.filter(({ headers }) => headers.getSetCookie().some((cookie) => cookie.includes('session='))).length;
  }

  it('let a mailed code through once', async () => {
    const user = await portico.addUser({ twoFactor: true });
    const browser = await afterPassword(portico, user);

    expect(await acceptedOf(browser, { code: (await mailTo(portico, user.email)).code })).to.equal(1);
  });

  async function enrolled(passkey) {
    const owner = await afterPassword(portico, await portico.addUser());
    await submitPasskey(owner, passkey.create(await owner.open('/account/factors')));
    return passkey;
  }

  it('let the answer of a passkey without a counter through once', async () => {
    const [passkey, browser] = [await enrolled(new SoftwarePasskey()), await visit(portico)];

    expect(await acceptedOf(browser, { passkey: passkey.get(browser.page) }, '#passkey-form')).to.equal(1);
  });

  it('let only one copy of a passkey use a counter, even the highest', async () => {
    const passkey = await enrolled(new SoftwarePasskey({ counter: 1 }));
    const browsers = await times(3, () => visit(portico));

    await Promise.all(
      browsers.map((browser) => submitPasskey(browser, passkey.get(browser.page, { counter: 2 ** 32 - 1 }))),
    );

    expect(browsers.map(ending)).to.have.members(['code', 'sign-in', 'sign-in']);
  });

  it('get no more guesses than the budget has', async () => {
    const user = await addUserWithTotp(portico);
    const browser = await afterPassword(portico, user);

    const pages = await times(12, () => browser.submit({ code: user.code(9) }));

    expect(pages.filter((page) => ending({ page }) !== 'locked')).to.have.length(5);
    expect(ending(await afterCode(portico, user, { code: user.code() }))).to.equal('locked');
  });

  it('enrol one authenticator, which the other sign-in must then show', async () => {
    const user = await portico.addUser();
    const browsers = await times(2, () => afterPassword(portico, user, { client: 'bank' }));

    await Promise.all(browsers.map((browser) => browser.submit({ code: totpCode(offeredKey(browser.page)) })));

    expect(browsers.map(ending)).to.have.members(['recovery-codes', 'second-factor']);
  });
});
