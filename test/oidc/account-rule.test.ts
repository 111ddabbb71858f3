import { expect } from 'chai';
import { Users } from '../../src/accounts/user.ts';
import { onEachEngine } from '../support/databases.ts';
import { API, runningPortico } from '../support/portico.ts';
import { isActive, OFFLINE, outcome } from './tokens.ts';

const SHUT = {
  session: 'login_required',
  code: 'invalid_grant',
  refresh: 'invalid_grant',
  userinfo: 'invalid_token',
  introspection: [false, false, false],
};

onEachEngine('an account that may no longer act', (engine) => {
  const portico = runningPortico(engine);
  let second;
  before(async () => (second = await portico.secondNode()));
  after(() => second?.stop());
  // Through the other node, so that nothing this one remembers can help.
  const disable = (user, disabled) => second.update(user, { disabled });

  /** Signs in, and returns a function that tries every way in that this opened. */
  async function waysIn(user) {
    const [shop, browser] = [portico.app('shop'), portico.browser()];
    const { access_token, refresh_token } = await shop.signIn(user, { ...OFFLINE, browser });
    const { access_token: jwt } = await shop.signIn(user, { browser, scope: 'read', resource: API });
    const code = await shop.code(user, { ...OFFLINE, browser });
    expect(outcome(await shop.userinfo(access_token))).to.equal('ok');

    return async () => ({
      introspection: await Promise.all([access_token, refresh_token, jwt].map((token) => isActive(shop, token))),
      userinfo: outcome(await shop.userinfo(access_token)),
      session: (await browser.open(shop.authorizeUrl({ ...OFFLINE, prompt: 'none' }))).params.error ?? 'ok',
      code: outcome(await shop.exchange(code)),
      refresh: outcome(await shop.refresh(refresh_token)),
    });
  }

  // Changed in the row alone: the rule must hold even though no session or token was deleted.
  for (const [state, change] of Object.entries({
    disabled: { disabled: true },
    removed: { removedAt: 1 },
    'awaiting approval': { awaitingApproval: true },
    'not yet valid': { validFrom: 2 ** 50 },
    'no longer valid': { validTo: 1 },
    expired: { expiresAt: 1 },
    'of a type that does not sign in': { type: 'virtual' },
  })) {
    it(`is refused on every path when it is ${state}`, async () => {
      const user = await portico.addUser();
      const tryAll = await waysIn(user);

      await second.db.write((tx) => Users.update(tx, change, 'id = ?', [user.id]));

      expect(await tryAll()).to.deep.equal(SHUT);
    });
  }

  it('is not one that is merely locked against guessing', async () => {
    const user = await portico.addUser();
    const tryAll = await waysIn(user);

    await second.db.write((tx) => Users.update(tx, { lockedUntil: 2 ** 50 }, 'id = ?', [user.id]));

    const open = { session: 'ok', code: 'ok', refresh: 'ok', userinfo: 'ok', introspection: [true, true, true] };
    expect(await tryAll()).to.deep.equal(open);
  });

  it('gets nothing back when it is enabled again, but can sign in anew', async () => {
    const user = await portico.addUser();
    const tryAll = await waysIn(user);

    await disable(user, true);
    await disable(user, false);
    await waysIn(user);

    expect(await tryAll()).to.deep.equal(SHUT);
  });

  it('gets no code from a consent page that was already open', async () => {
    const [user, browser] = [await portico.addUser(), portico.browser()];
    await browser.open(portico.app('shop').authorizeUrl());
    expect((await browser.submit({ username: user.login, password: user.password })).name).to.equal('consent');

    await second.db.write((tx) => Users.update(tx, { validTo: 1 }, 'id = ?', [user.id]));

    expect((await browser.submit()).name).to.equal('sign-in');
  });

  it('keeps no token from a refresh that raced with its disabling', async () => {
    const [user, shop] = [await portico.addUser(), portico.app('shop')];
    const chains = await Promise.all(Array.from({ length: 4 }, () => shop.signIn(user, OFFLINE)));

    const refreshes = chains.map(({ refresh_token }) => shop.refresh(refresh_token));
    await Promise.race(refreshes);
    await disable(user, true);
    const answers = await Promise.all(refreshes);
    await disable(user, false);

    expect(answers.map(outcome)).to.include('ok');
    for (const { body } of answers.filter(({ status }) => status === 200)) {
      expect(await isActive(shop, body.access_token)).to.equal(false);
      expect(outcome(await shop.refresh(body.refresh_token))).to.equal('invalid_grant');
    }
  });
});
