import { expect } from 'chai';
import { decodeJwt } from 'jose';
import { ACCOUNT_PAGES } from '../../src/self-service/routes.ts';
import { totpCode } from '../support/authenticator.ts';
import { onEachEngine } from '../support/databases.ts';
import { mailTo } from '../support/mailbox.ts';
import { runningPortico } from '../support/portico.ts';

onEachEngine('a person on their own', (engine) => {
  const portico = runningPortico(engine, { registration: { mode: 'open' } });

  it('registers at an app, adds an authenticator, forgets the password and resets it past the factor', async () => {
    const [shop, email] = [portico.app('shop'), 'newcomer@example.com'];
    const browser = portico.browser();
    await browser.open(shop.authorizeUrl({ prompt: 'create' }));
    expect((await browser.submit({ email, password: 'plum orchard at dusk' })).name).to.equal('registration_sent');
    await browser.open((await mailTo(portico, email)).link);
    expect((await browser.submit()).name).to.equal('consent');
    expect((await browser.submit()).params).to.have.property('code');

    for (const { name } of ACCOUNT_PAGES) {
      expect((await browser.open(name === 'profile' ? '/account' : `/account/${name}`)).name).to.equal(
        `account-${name}`,
      );
    }
    const secret = (await browser.open('/account/authenticator')).dom.querySelector('#totp-key').text;
    expect(
      (await browser.submit({ code: totpCode(secret) })).dom.querySelectorAll('#recovery-codes li'),
    ).to.have.length(10);

    const laptop = portico.browser();
    await laptop.open((await laptop.open(shop.authorizeUrl())).links.find((link) => link.endsWith('forgot')));
    await laptop.submit({ username: email });
    await laptop.open((await mailTo(portico, email, /Reset/)).link);
    expect((await laptop.submit()).name).to.equal('second-factor');
    expect((await laptop.submit({ code: totpCode(secret, 1) })).name).to.equal('new-password');
    const { params } = await laptop.submit({ password: 'another orchard at dawn' });

    const claims = decodeJwt((await shop.exchange(params.code)).body.id_token);
    expect(claims).to.deep.include({ email, amr: ['email', 'otp', 'mfa'], acr: 'urn:portico:acr:mfa' });
    expect((await browser.open('/account')).name).to.equal('sign-in');
  });

  it('is asked for the password, not a recovery code, after choosing mailed codes in a session begun by mail', async () => {
    const [user, browser] = [await portico.addUser({ passwordHash: null }), portico.browser()];
    const api = await portico.adminApi();
    await api.ok('POST', `/users/${user.id}/invitation`);
    await browser.open((await mailTo(portico, user.email)).link);
    await browser.submit({ password: user.password });
    await browser.submit({}, await browser.open('/account/factors'), '[data-action=add_sent]');

    expect((await browser.open('/account')).name).to.equal('sign-in');
    await browser.submit({ username: user.login, password: user.password });
    expect((await browser.submit({ code: (await mailTo(portico, user.email, /code$/)).code })).name).to.equal(
      'account-profile',
    );

    const marked = await portico.addUser({ passwordHash: null, twoFactor: true });
    expect((await api.send('POST', `/users/${marked.id}/invitation`)).status).to.equal(409);
  });
});
