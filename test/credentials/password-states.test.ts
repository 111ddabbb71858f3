import { expect } from 'chai';
import { controlledClock } from '../support/clock.ts';
import { sqlite } from '../support/databases.ts';
import { runningPortico } from '../support/portico.ts';

describe('a password', () => {
  const portico = runningPortico(sqlite);
  const clock = controlledClock();
  let domain;
  before(async () => {
    domain = await (await portico.adminApi()).ok('POST', '/domains', { name: 'Corp', local_passwords: false });
  });

  for (const [reason, off, on] of [
    ['password_archived', () => ({ passwordArchived: true }), { passwordArchived: false }],
    ['password_sign_in_disabled', () => ({ passwordSignInDisabled: true }), { passwordSignInDisabled: false }],
    ['domain_forbids_passwords', () => ({ domainId: domain.id }), { domainId: null }],
  ]) {
    it(`is refused like a wrong one for as long as there is the reason ${reason}`, async () => {
      const [user, app] = [await portico.addUser(off()), portico.app('spa')];

      const [right, wrong] = [await app.authorize(user), await app.authorize({ login: 'nobody', password: 'wrong' })];

      expect(right).to.include({ name: 'sign-in', status: wrong.status, text: wrong.text });
      const [entry] = await portico.audit({ userId: user.id, event: 'sign_in.refused' });
      expect(entry.details.reason).to.equal(reason);
      await portico.update(user, on);
      expect((await app.authorize(user)).params).to.have.property('code');
    });

    it(`cannot be replaced on a page that was opened before the reason ${reason}`, async () => {
      const [user, browser] = [await portico.addUser({ passwordMustChange: true }), portico.browser()];
      expect((await portico.app('spa').authorize(user, { browser })).name).to.equal('new-password');

      await portico.update(user, off());

      expect((await browser.submit({ password: 'four unrelated words' })).name).to.equal('sign-in');
      expect(await portico.reload(user)).to.include({ ...off(), passwordHash: user.passwordHash });
    });
  }

  it('starts a new maximum age each time it is replaced', async () => {
    const [user, browser, app] = [
      await portico.addUser({ passwordMaxAgeDays: 2 }),
      portico.browser(),
      portico.app('spa'),
    ];
    const renewed = { ...user, password: 'four unrelated words' };
    clock.advance('2d');
    await app.authorize(user, { browser });
    await browser.submit({ password: renewed.password });

    clock.advance('47h');
    expect((await app.authorize(renewed)).params).to.have.property('code');
    clock.advance('1h');
    expect((await app.authorize(renewed)).name).to.equal('new-password');
  });
});
