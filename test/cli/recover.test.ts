import { expect } from 'chai';
import { link } from '../../src/federation/links.ts';
import { commandLines } from '../support/command.ts';
import { sqlite } from '../support/databases.ts';
import { OPERATOR, runningPortico } from '../support/portico.ts';
import { freePort } from '../support/ports.ts';

const password = 'a lantern by the harbour';

describe('portico recover', () => {
  const portico = runningPortico(sqlite, { sign_in: { password_reset: false } });
  const commandLine = commandLines(sqlite);
  const recover = async (args, input?) => (await commandLine(portico.written)).run(`recover ${args}`, { input });

  it('clears every obstacle, and prints a link that sets a password once', async () => {
    const api = await portico.adminApi();
    const { body: domain } = await api.send('POST', '/domains', { name: 'Company', local_passwords: false });
    const user = await portico.addUser({ admin: true, email: null });
    await portico.update(user, {
      disabled: true,
      expiresAt: 1,
      validTo: 1,
      removedAt: Date.now(),
      lockedUntil: Date.now() + 1e6,
      twoFactor: true,
      passwordSignInDisabled: true,
      passwordArchived: true,
      windowsAccount: 'root@example.com',
      domainId: domain.id,
    });

    const { link: url, changes } = (await recover(`${user.login} --json`)).json;
    for (const said of ['Restored', 'Enabled', 'expires_at', 'valid_to', 'lock', 'factors', 'Windows', 'Company'])
      expect(changes.join(' ')).to.include(said);
    expect((await portico.app().authorize(user)).name, 'with the old password').to.equal('sign-in');

    const browser = portico.browser();
    await browser.open(url);
    expect((await browser.submit({ password: 'short' })).status).to.equal(400);
    expect((await browser.submit({ password })).name).to.equal('sign-in');
    expect(await portico.app().signIn({ ...user, password })).to.have.property('id_token');
    expect((await portico.fetch(url)).status).to.equal(410);
    expect(await portico.audit({ userId: user.id, event: 'user.recovered', via: 'cli' })).to.have.length(1);
  });

  it('takes a password from standard input, for an admin whose directory is down', async () => {
    const directory = { id: 'staff', type: 'ldap', url: `ldap://127.0.0.1:${await freePort()}`, base_dn: 'dc=example' };
    const created = await (await portico.adminApi()).send('POST', '/upstreams', directory);
    expect(created.status, JSON.stringify(created.body)).to.equal(201);
    const user = await portico.addUser({ admin: true, passwordHash: null });
    await portico.db.write((tx) => link(tx, OPERATOR, user, 'staff', 'subject'));

    expect((await recover(`${user.login} --password-stdin`, password)).succeeded().stdout).to.include('Unlinked');
    expect(await portico.app().signIn({ ...user, password })).to.have.property('id_token');
  });

  it('keeps the second factor on request', async () => {
    const user = await portico.addUser({ admin: true, twoFactor: true, passwordHash: null });
    (await recover(`${user.login} --keep-factors`)).succeeded();
    expect((await portico.reload(user)).twoFactor).to.equal(true);
  });

  it('leaves alone someone who is no admin', async () => {
    const user = await portico.addUser({ disabled: true, passwordHash: null });
    const { status, stderr } = await recover(user.login);
    expect(status).to.equal(1);
    expect(stderr).to.include('is not an admin');
    expect((await portico.reload(user)).disabled).to.equal(true);
  });
});
