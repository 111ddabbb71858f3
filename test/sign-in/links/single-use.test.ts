import { expect } from 'chai';
import { sendConfirmation } from '../../../src/accounts/emails/confirm-address.ts';
import { withIntendedPrimary } from '../../../src/accounts/emails/email-rules.ts';
import { primaryEmail } from '../../../src/accounts/emails/emails.ts';
import { addUserWithTotp } from '../../support/authenticator.ts';
import { onEachEngine } from '../../support/databases.ts';
import { mailTo, newMails } from '../../support/mailbox.ts';
import { runningPortico } from '../../support/portico.ts';
import { askForReset, browserAt, NEW_PASSWORD, signsIn } from './steps.ts';

onEachEngine('mailed links and codes used at the same moment', (engine) => {
  const portico = runningPortico(engine, { registration: { mode: 'open' }, sign_in: { mail_code: true } });

  async function race(links) {
    const browsers = links.map(() => portico.browser());
    await Promise.all(browsers.map((browser, index) => browser.open(links[index])));
    const pages = await Promise.all(
      browsers.map((browser, index) => browser.submit({ password: NEW_PASSWORD + index })),
    );
    return pages.map(({ name }) => name);
  }

  it('lets one use of a reset win, whether of one link or of two', async () => {
    const user = await portico.addUser({ passwordHash: null });
    const [first, second] = [await askForReset(portico, user), await askForReset(portico, user)];
    const names = await race([first.link, first.link, second.link]);
    expect(names).to.have.members(['app', 'link_spent', 'link_spent']);
    expect(await signsIn(portico, user.login, NEW_PASSWORD + names.indexOf('app'))).to.equal(true);
  });

  it('lets one use of a reset reach the second factor', async () => {
    const { link } = await askForReset(portico, await addUserWithTotp(portico, { passwordHash: null }));
    expect(await race([link, link, link])).to.have.members(['second-factor', 'link_spent', 'link_spent']);
  });

  it('confirms an address once', async () => {
    const user = await portico.addUser({ passwordHash: null });
    await portico.update(user, { emails: withIntendedPrimary([primaryEmail(user.email, true)], 'next@example.com') });
    await portico.db.write((tx) => sendConfirmation(tx, portico.issuer, user, 'next@example.com'));
    const { link } = await mailTo(portico, 'next@example.com');
    expect(await race([link, link])).to.have.members(['address_confirmed', 'link_spent']);
  });

  it('makes one account of two registrations', async () => {
    const email = 'twice@example.com';
    for (const password of ['first of two tries', 'second of two tries'])
      await (await browserAt(portico, 'register')).submit({ email, password });
    const links = (await newMails(portico, email)).map(({ link }) => link);
    expect(await race(links)).to.have.members(['app', 'address_taken']);
  });

  it('accepts a sign-in code once', async () => {
    const user = await portico.addUser({ passwordHash: null });
    const browser = await browserAt(portico, 'mail-code');
    const page = await browser.submit({ username: user.login });
    const { code } = await mailTo(portico, user.email);
    const { action, fields } = page.form();
    const send = () => browser.request(action, { method: 'POST', body: new URLSearchParams({ ...fields, code }) });
    const answers = await Promise.all([send(), send(), send()]);
    expect(answers.map(({ status }) => status)).to.have.members([303, 400, 400]);
  });
});
