import { expect } from 'chai';
import { unlockUser } from '../../src/credentials/guessing/lockout.ts';
import { attempt, changeUser, credentials, refusalReasons, times, visit } from '../sign-in/visits.ts';
import { controlledClock } from '../support/clock.ts';
import { onEachEngine } from '../support/databases.ts';
import { OPERATOR, runningPortico } from '../support/portico.ts';

const passwords = { failure_delay: '0s', argon2_memory_mib: 8, argon2_passes: 1 };

onEachEngine('lockout', (engine) => {
  const portico = runningPortico(engine, { passwords });
  const clock = controlledClock();
  const getsIn = async (user, browser?) => (await attempt(portico, user, { browser })).name === 'consent';
  const locks = (user) => portico.audit({ userId: user.id, event: 'user.locked' });
  let otherNode;

  before('start a second node', async () => {
    otherNode = await portico.secondNode();
  });
  after('stop it', () => otherNode?.stop());

  async function guess(user, count, browser = portico.browser()) {
    const { page } = await visit(portico, { prompt: 'login' }, browser);
    await times(count, (n) => browser.submit(credentials(user, `guess ${n}`), page));
  }

  async function knownBrowser(user) {
    const browser = portico.browser();
    expect(await getsIn(user, browser)).to.equal(true);
    return browser;
  }

  /** Spreads tries over both nodes and both of the account's names, so that only the database can order them. */
  async function burst(user, password, jar?) {
    const browsers = await times(20, (n) => {
      const browser = (n % 2 ? otherNode : portico).browser();
      return visit(portico, { prompt: 'login' }, Object.assign(browser, jar && { jar: jar.cloneSync() }));
    });
    return times(20, (n) => browsers[n].submit({ username: n % 4 < 2 ? user.login : user.email, password }));
  }

  it('begins at the fifth failure and lasts 15 minutes, however often it is tried', async () => {
    const user = await portico.addUser();
    await guess(user, 5);

    clock.advance(15 * 60_000 - 1);
    expect(await getsIn(user)).to.equal(false);
    clock.advance(1);
    await guess(user, 4);
    expect(await getsIn(user)).to.equal(true);
    expect(await locks(user)).to.have.length(1);
  });

  it('counts afresh after a right password', async () => {
    const user = await portico.addUser();

    for (let round = 0; round < 2; round += 1) {
      await guess(user, 4);
      expect(await getsIn(user)).to.equal(true);
    }
    expect(await locks(user)).to.deep.equal([]);
  });

  for (const known of [false, true]) {
    it(`checks exactly 5 of 20 parallel guesses on two nodes, from ${known ? 'a known browser' : 'strangers'}`, async () => {
      const user = await portico.addUser();

      await burst(user, 'a guess', known ? (await knownBrowser(user)).jar : undefined);

      const reasons = await refusalReasons(portico, user);
      expect(reasons.toSorted()).to.deep.equal([...Array(15).fill('locked'), ...Array(5).fill('wrong_password')]);
      expect((await locks(user)).map(({ details }) => details)).to.deep.equal([{ one_browser: known }]);
    });
  }

  it('is not set off by a burst of right passwords', async () => {
    const user = await portico.addUser();

    const pages = await burst(user, user.password);

    expect(pages.map(({ name }) => name)).to.deep.equal(Array(20).fill('consent'));
    expect(await portico.reload(user)).to.include({ failedAttempts: 0, lockedUntil: null });
  });

  it('ends no session and no token', async () => {
    const [user, spa, browser] = [await portico.addUser(), portico.app('spa'), portico.browser()];
    const tokens = await spa.signIn(user, { browser, scope: 'openid offline_access' });
    await guess(user, 5);

    expect(await getsIn(user)).to.equal(false);
    expect((await browser.open(spa.authorizeUrl({ prompt: 'none' }))).params).to.have.property('code');
    expect((await spa.userinfo(tokens.access_token)).status).to.equal(200);
    expect((await spa.refresh(tokens.refresh_token)).status).to.equal(200);
  });

  it('is lifted by an operator for strangers and known browsers alike', async () => {
    const user = await portico.addUser();
    const browser = await knownBrowser(user);
    await guess(user, 5);
    await guess(user, 5, browser);

    await portico.db.write((tx) => unlockUser(tx, OPERATOR, user.id));

    expect([await getsIn(user), await getsIn(user, browser)]).to.deep.equal([true, true]);
  });

  describe('and a browser that has signed in before', () => {
    it('lets it in after signing out, while strangers stay locked out', async () => {
      const user = await portico.addUser();
      const browser = await knownBrowser(user);
      await browser.open('/oauth/logout');
      expect((await browser.submit()).name).to.equal('signed_out');
      await guess(user, 5);

      expect([await getsIn(user, browser), await getsIn(user)]).to.deep.equal([true, false]);
    });

    it('locks it alone for its own failures, for 15 minutes from the last', async () => {
      const user = await portico.addUser();
      const browser = await knownBrowser(user);
      await guess(user, 4, browser);
      clock.advance('10m');
      await guess(user, 1, browser);

      clock.advance(15 * 60_000 - 1);
      expect([await getsIn(user), await getsIn(user, browser)]).to.deep.equal([true, false]);
      clock.advance(1);
      expect(await getsIn(user, browser)).to.equal(true);
    });

    it('gives it nothing for another account, or once the password has changed', async () => {
      const [user, other] = [await portico.addUser(), await portico.addUser()];
      const browser = await knownBrowser(user);
      await changeUser(portico, user, { passwordChangedAt: Date.now() + 1 });
      await guess(user, 5);
      await guess(other, 5);

      expect([await getsIn(other, browser), await getsIn(user, browser)]).to.deep.equal([false, false]);
    });
  });
});

onEachEngine('a lockout at 100 attempts', (engine) => {
  const portico = runningPortico(engine, { passwords, lockout: { attempts: 100, duration: '1h' } });
  controlledClock();

  it('compares counts as numbers', async () => {
    const user = await portico.addUser();

    for (const [failedAttempts, lockedUntil] of [
      [9, null],
      [98, null],
      [99, Date.now() + 3_600_000],
    ]) {
      await changeUser(portico, user, { failedAttempts });
      await attempt(portico, user, { password: 'a guess' });
      expect(await portico.reload(user)).to.include({ failedAttempts: failedAttempts + 1, lockedUntil });
    }
  });
});
