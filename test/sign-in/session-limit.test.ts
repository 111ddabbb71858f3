import { expect } from 'chai';
import { sessionsOf } from '../../src/sessions/sessions.ts';
import { outcome } from '../oidc/tokens.ts';
import { controlledClock } from '../support/clock.ts';
import { onEachEngine } from '../support/databases.ts';
import { runningPortico } from '../support/portico.ts';

const passwords = { argon2_memory_mib: 8, argon2_passes: 1 };

async function isSignedIn(portico, browser) {
  return 'code' in (await browser.open(portico.app('spa').authorizeUrl({ prompt: 'none' }))).params;
}

/** Sends eight password forms at once, half of them to a second node. */
async function rush(portico, { login, password }) {
  const second = await portico.secondNode();
  try {
    const browsers = Array.from({ length: 8 }, (_, n) => (n % 2 ? second : portico).browser());
    await Promise.all(browsers.map((browser) => browser.open(portico.app('spa').authorizeUrl())));
    const pages = await Promise.all(browsers.map((browser) => browser.submit({ username: login, password })));
    const signedIn = await Promise.all(browsers.map((browser) => isSignedIn(portico, browser)));
    return { pages: pages.map(({ name }) => name), signedIn: signedIn.filter(Boolean).length };
  } finally {
    await second.stop();
  }
}

onEachEngine('the session limit', (engine) => {
  const clock = controlledClock();

  describe('that ends the oldest session', () => {
    const portico = runningPortico(engine, { passwords, sessions: { limit: 2 } });

    async function signInTimes(count, user) {
      const visits = [];
      while (visits.length < count) {
        const browser = portico.browser();
        visits.push({ browser, ...(await portico.app('spa').signIn(user, { browser })) });
        clock.advance('1s');
      }
      return visits;
    }
    const stillIn = (visits) => Promise.all(visits.map(({ browser }) => isSignedIn(portico, browser)));

    it('ends it with its tokens, and records why', async () => {
      const user = await portico.addUser();

      const visits = await signInTimes(3, user);

      expect(await stillIn(visits)).to.deep.equal([false, true, true]);
      expect(outcome(await portico.app('spa').userinfo(visits[0].access_token))).to.equal('invalid_token');
      const ended = await portico.audit({ userId: user.id, event: 'session.ended' });
      expect(ended.map(({ details }) => details.reason)).to.deep.equal(['session_limit']);
    });

    it("gives way to an account's own limit, and catches up when that is lowered", async () => {
      const user = await portico.addUser({ sessionLimit: 3 });
      const visits = await signInTimes(3, user);
      expect(await stillIn(visits)).to.deep.equal([true, true, true]);

      await portico.update(user, { sessionLimit: 1 });
      visits.push(...(await signInTimes(1, user)));

      expect(await stillIn(visits)).to.deep.equal([false, false, false, true]);
    });

    it('holds under parallel sign-ins on two nodes', async () => {
      const user = await portico.addUser();

      const { pages, signedIn } = await rush(portico, user);

      for (const page of pages) expect(page).to.be.oneOf(['app', 'expired', 'sign-in']);
      expect(signedIn).to.equal(2);
      expect(await sessionsOf(portico.db.read, user.id)).to.have.length(2);
    });
  });

  describe('that refuses the new session', () => {
    const portico = runningPortico(engine, { passwords, sessions: { limit: 1, when_full: 'refuse' } });

    it('says so, and lets the person in once the other browser has signed out', async () => {
      const [user, first, late, app] = [
        await portico.addUser(),
        portico.browser(),
        portico.browser(),
        portico.app('spa'),
      ];
      await app.code(user, { browser: first });

      const page = await app.authorize(user, { browser: late });

      expect(page).to.include({ name: 'session_limit', status: 403 });
      expect([await isSignedIn(portico, first), await isSignedIn(portico, late)]).to.deep.equal([true, false]);
      await first.submit({}, await first.open('/oauth/logout'));
      await late.open(page.links[0]);
      expect((await late.submit({ username: user.login, password: user.password })).params).to.have.property('code');
    });

    it('counts neither a browser that signs in again nor a session that has run out', async () => {
      const [user, browser, app] = [await portico.addUser(), portico.browser(), portico.app('spa')];
      await app.code(user, { browser });

      expect((await app.authorize(user, { browser, prompt: 'login' })).params).to.have.property('code');
      clock.advance('15d');
      expect((await app.authorize(user)).params).to.have.property('code');
    });

    it('holds under parallel sign-ins on two nodes', async () => {
      const { pages, signedIn } = await rush(portico, await portico.addUser());

      expect(pages.toSorted()).to.deep.equal(['app', ...Array(7).fill('session_limit')]);
      expect(signedIn).to.equal(1);
    });
  });
});
