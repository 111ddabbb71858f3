import { expect } from 'chai';
import { addUserWithTotp, totpCode } from '../../support/authenticator.ts';
import { controlledClock } from '../../support/clock.ts';
import { sqlite } from '../../support/databases.ts';
import { newMails } from '../../support/mailbox.ts';
import { runningPortico } from '../../support/portico.ts';
import {
  afterCode,
  afterMailedCode,
  afterPassword,
  afterResetLink,
  choose,
  emptyOutboxForEach,
  ending,
  offeredKey,
  offeredKinds,
  postToAccount,
  SETTINGS,
  shownCodes,
  silently,
  visit,
} from './sign-ins.ts';

describe('an account with a second factor', () => {
  const portico = runningPortico(sqlite, SETTINGS);
  const clock = controlledClock();
  emptyOutboxForEach(portico);
  let api;
  before(async () => (api = await portico.adminApi()));

  const factorsOf = async ({ id }) =>
    (await api.ok('GET', `/users/${id}/factors`)).data.filter(({ kind }) => kind !== 'recovery');
  const addApp = ({ id }) => api.ok('POST', `/users/${id}/factors/totp`, { secret: 'MFRGGZDFMZTWQ2LK' });
  const trusting = (user) => afterCode(portico, user, { code: user.code(), trust: '1' });
  const again = (user, browser, params?) => afterPassword(portico, user, { browser, prompt: 'login', ...params });

  describe('is not reached without it', () => {
    for (const [way, after] of Object.entries({
      'the password': afterPassword,
      'a mailed code': afterMailedCode,
      'a reset link': afterResetLink,
    })) {
      it(`by ${way}, whichever step the form claims to be`, async () => {
        const user = await addUserWithTotp(portico, { passwordMustChange: true });
        const browser = await after(portico, user);
        const { page } = browser;

        for (const step of ['enrol', 'new-password', 'recovery-codes', 'consent']) {
          await browser.submit({ step, decision: 'allow', password: 'somebody else chose this' }, page);
          expect(ending(browser), step).to.equal('second-factor');
        }
        const resumed = await browser.open(`/oauth/authorize/${page.url.pathname.split('/').at(-1)}`);

        expect(resumed.name).to.equal('sign-in');
        expect(await silently(portico, browser)).to.equal('login_required');
        expect((await browser.open('/account')).name).to.equal('sign-in');
        expect(await portico.reload(user)).to.include({ passwordHash: user.passwordHash });
      });
    }

    it("by another account's codes", async () => {
      const [user, other] = [await addUserWithTotp(portico), await addUserWithTotp(portico)];

      for (const code of [other.code(), other.recoveryCodes[0], ''])
        expect(ending(await afterCode(portico, user, { code }))).to.equal('second-factor');
    });

    it('by a session from before the factor, at an app or on the account pages', async () => {
      const user = await portico.addUser();
      const browser = await afterPassword(portico, user);
      const offer = await browser.open('/account/authenticator');
      await addApp(user);

      expect(await silently(portico, browser)).to.equal('interaction_required');
      expect((await browser.submit({ code: totpCode(offeredKey(offer)) }, offer)).name).to.equal('second-factor');
      expect(await factorsOf(user)).to.have.length(1);
    });

    it('by a consent page from before the factor', async () => {
      const user = await portico.addUser();
      const browser = await afterPassword(portico, user, { client: 'shop' });
      await addApp(user);

      expect((await browser.submit()).name).to.equal('second-factor');
      expect((await api.ok('GET', `/users/${user.id}/consents`)).data).to.deep.equal([]);
    });

    it('by a sign-in that was under way when the password changed', async () => {
      const user = await addUserWithTotp(portico);
      const browser = await afterPassword(portico, user);
      await api.ok('PATCH', `/users/${user.id}`, { password: 'a wholly different one' });

      expect((await browser.submit({ code: user.code() })).name).to.equal('sign-in');
    });
  });

  it('gives up a factor only to a fresh sign-in, and then needs just the password', async () => {
    const user = await addUserWithTotp(portico);
    const browser = await afterCode(portico, user, { code: user.code() });
    const removal = { action: 'remove', id: (await factorsOf(user))[0].id };
    clock.advance('10m');
    expect((await postToAccount(browser, 'factors', removal)).name).to.equal('sign-in');
    expect(await factorsOf(user)).to.have.length(1);

    await browser.submit({ password: user.password });
    await browser.submit({ code: user.code() });
    await postToAccount(browser, 'factors', removal);

    expect((await api.ok('GET', `/users/${user.id}/factors`)).data).to.deep.equal([]);
    expect(ending(await afterPassword(portico, user))).to.equal('code');
  });

  describe('counts wrong codes', () => {
    async function lockedOut() {
      const user = await addUserWithTotp(portico);
      const browser = portico.browser();
      await afterCode(portico, user, { code: user.code(-1) }, { browser });
      for (let guess = 0; guess < 5; guess += 1) await (await again(user, browser)).submit({ code: user.code(9) });
      return user;
    }
    const withRightCode = async (user) => ending(await afterCode(portico, user, { code: user.code() }));

    it('across right passwords, tells the owner once, and waits out the lock', async () => {
      const user = await lockedOut();
      clock.advance(15 * 60_000 - 1);
      expect(await withRightCode(user)).to.equal('locked');
      expect(
        (await newMails(portico, user.email)).filter(({ subject }) => /wrong codes/i.test(subject)),
      ).to.have.length(1);

      clock.advance(1);
      expect(await withRightCode(user)).to.equal('code');
    });

    it('apart from recovery codes, and across a new password, until an admin unlocks', async () => {
      const user = await lockedOut();
      expect(ending(await afterCode(portico, user, { code: user.recoveryCodes[0] }))).to.equal('code');
      await api.ok('PATCH', `/users/${user.id}`, { password: user.password });
      expect(await withRightCode(user)).to.equal('locked');

      await api.ok('POST', `/users/${user.id}/unlock`);
      expect(await withRightCode(user)).to.equal('code');
    });
  });

  describe('has recovery codes', () => {
    it('that work once each, however they are typed', async () => {
      const user = await addUserWithTotp(portico);
      const [code] = user.recoveryCodes;
      const browser = await afterPassword(portico, user);
      expect(offeredKinds(browser)).to.deep.equal(['totp', 'recovery']);
      await choose(browser, 'recovery');
      await browser.submit({ code: ` ${code.toUpperCase().replaceAll('-', ' ')}` });

      expect((await browser.claims()).amr).to.deep.equal(['pwd', 'otp', 'mfa']);
      expect(ending(await afterCode(portico, user, { code }))).to.equal('second-factor');
    });

    it('that new ones replace', async () => {
      const user = await addUserWithTotp(portico);
      const owner = await afterCode(portico, user, { code: user.code() });
      const [code] = shownCodes(await postToAccount(owner, 'factors', { action: 'renew_codes' }));

      expect(ending(await afterCode(portico, user, { code: user.recoveryCodes[0] }))).to.equal('second-factor');
      expect(ending(await afterCode(portico, user, { code }))).to.equal('code');
    });
  });

  describe('in a trusted browser', () => {
    it('needs only the password for 30 days, and tells the app so', async () => {
      const user = await addUserWithTotp(portico);
      const browser = await trusting(user);
      const cookies = await browser.jar.getCookieString(portico.issuer);
      // Kept past its own expiry, as a copy would be.
      await browser.jar.setCookie(`${/[^ ]*trust=[^;]*/.exec(cookies)[0]}; Path=/`, portico.issuer);
      clock.advance(30 * 86_400_000 - 1);
      expect(await (await again(user, browser)).claims()).to.deep.include({ amr: ['pwd'], acr: 'urn:portico:acr:1fa' });

      clock.advance(1);
      expect(ending(await again(user, browser))).to.equal('second-factor');
    });

    it('is trusted only if the person asked', async () => {
      const user = await addUserWithTotp(portico);

      expect(ending(await again(user, await afterCode(portico, user, { code: user.code() })))).to.equal(
        'second-factor',
      );
    });

    for (const [occasion, happen] of Object.entries({
      'for another account': async (_user, browser) => again(await addUserWithTotp(portico), browser),
      'at an app that requires it': (user, browser) => again(user, browser, { client: 'bank' }),
      'after a mailed code': (user, browser) => afterMailedCode(portico, user, { browser, prompt: 'login' }),
      'after a reset link': (user, browser) => afterResetLink(portico, user, { browser, prompt: 'login' }),
      'before a password that must be changed': (user, browser) =>
        portico.update(user, { passwordMustChange: true }).then(() => again(user, browser)),
      'after signing out everywhere': (user, browser) =>
        api.ok('DELETE', `/users/${user.id}/sessions`).then(() => again(user, browser)),
      async 'after the factor was replaced'(user, browser) {
        await postToAccount(browser, 'factors', { action: 'remove', id: (await factorsOf(user))[0].id });
        await addApp(user);
        await again(user, browser);
      },
      async 'before a change to the account'(user, browser) {
        await postToAccount(await again(user, browser), 'factors', { action: 'renew_codes' });
        await browser.submit({ password: user.password });
      },
    })) {
      it(`is still asked for the factor ${occasion}`, async () => {
        const user = await addUserWithTotp(portico);
        const browser = await trusting(user);

        await happen(user, browser);

        expect(ending(browser)).to.equal('second-factor');
      });
    }
  });

  it('loses its factors and sessions when an admin resets them, and no one else may', async () => {
    const user = await addUserWithTotp(portico);
    const [signedIn, halfway] = [await trusting(user), await afterPassword(portico, user)];
    const path = `/users/${user.id}/factors`;
    expect(
      (await portico.api(await portico.keyFor(user, ['admin', 'account'])).send('DELETE', path)).status,
    ).to.be.within(403, 404);

    await api.ok('DELETE', path);

    expect((await api.ok('GET', path)).data).to.deep.equal([]);
    expect(await silently(portico, signedIn)).to.equal('login_required');
    expect((await halfway.submit({ code: user.code(1) })).name).to.equal('sign-in');
    expect(ending(await visit(portico, { browser: await afterPassword(portico, user) }))).to.equal('code');
    expect(await portico.audit({ userId: user.id, event: 'factor.reset' })).to.have.length(1);
  });
});
