import { expect } from 'chai';
import { onEachEngine } from '../support/databases.ts';
import { runningPortico } from '../support/portico.ts';
import { attempt, cookieValue, copyOf, credentials, post, resumeUrl, visit } from './visits.ts';

onEachEngine('a sign-in belongs to one browser', (engine) => {
  const portico = runningPortico(engine);
  const silently = async (browser) => (await browser.open(portico.app('spa').authorizeUrl({ prompt: 'none' }))).params;

  const forms = {
    'sign-in': async () => ({ user: await portico.addUser(), browser: await visit(portico) }),
    consent: () => afterPassword({}),
    'new-password': () => afterPassword({ passwordMustChange: true }),
  };

  async function afterPassword(fields) {
    const [user, browser] = [await portico.addUser(fields), portico.browser()];
    await attempt(portico, user, { browser });
    return { user: { ...user, password: 'a new and better one' }, browser };
  }

  for (const [name, reach] of Object.entries(forms)) {
    it(`refuses the ${name} form without its own token or from another origin, and offers it again`, async () => {
      const { user, browser } = await reach();
      const { page } = browser;
      const foreignToken = (await visit(portico)).page.form().fields.csrf;
      const before = await portico.audit({ userId: user.id });

      for (const values of [{ csrf: '' }, { csrf: foreignToken }, { csrf: '', decision: 'cancel' }]) {
        expect(await browser.submit({ ...credentials(user), ...values })).to.include({ name, status: 403 });
      }
      for (const origin of ['https://shop.example.com', 'http://localhost:1', `${portico.issuer}.example.com`]) {
        expect((await post(browser, credentials(user), page, { origin })).status, origin).to.equal(403);
      }

      expect(await portico.audit({ userId: user.id })).to.deep.equal(before);
      expect((await browser.submit(credentials(user))).name).to.equal(name === 'consent' ? 'app' : 'consent');
    });
  }

  it('lets the token decide when the browser hides the origin', async () => {
    const [user, browser] = [await portico.addUser(), await visit(portico)];
    const send = async (values) => (await post(browser, values, browser.page, { origin: 'null' })).status;

    expect(await send({ ...credentials(user), csrf: '' })).to.equal(403);
    expect(await send(credentials(user))).to.equal(303);
  });

  it('does not open for a browser that has only the address and the form', async () => {
    const [user, { page }, other] = [await portico.addUser(), await visit(portico), await visit(portico)];
    expect((await other.submit(credentials(user), page)).name).to.equal('expired');

    await other.jar.setCookie(`portico_sign_in=${page.url.pathname.split('/').at(-1)}`, page.url.href);
    expect((await other.submit(credentials(user), page)).name).to.equal('expired');
    expect(await silently(other)).to.include({ error: 'login_required' });
  });

  it("does not open with another sign-in's cookie", async () => {
    const [mine, other] = [await visit(portico), await visit(portico)];
    const cookie = await mine.jar.getCookieString(mine.page.url.href);

    expect((await portico.browser({ cookie }).open(mine.page.url)).name).to.equal('sign-in');
    expect((await portico.browser({ cookie }).open(other.page.url)).name).to.equal('expired');
  });

  it('renews the session cookie at each sign-in, and the earlier one stops working', async () => {
    const [user, browser] = [await portico.addUser(), portico.browser()];
    await attempt(portico, user, { browser });
    const earlier = await copyOf(portico, browser);
    expect(await silently(earlier)).to.have.property('code');

    await attempt(portico, user, { browser });

    expect(await cookieValue(portico, browser, 'portico_session')).not.to.equal(
      await cookieValue(portico, earlier, 'portico_session'),
    );
    expect(await silently(earlier)).to.include({ error: 'login_required' });
    expect(await silently(browser)).to.have.property('code');
  });

  describe('with cookies planted by someone else', () => {
    it('gives their session nothing', async () => {
      const planter = portico.browser();
      await attempt(portico, await portico.addUser(), { browser: planter });
      const victim = await copyOf(portico, planter);

      expect((await attempt(portico, await portico.addUser(), { browser: victim })).name).to.equal('consent');

      expect(await silently(planter)).to.include({ error: 'login_required' });
    });

    it('gives them no code, and no name, from the sign-in they began', async () => {
      const [user, planter] = [await portico.addUser(), await visit(portico)];
      const { page } = planter;

      expect((await post(await copyOf(portico, planter), credentials(user))).status).to.equal(303);

      expect((await planter.submit({ csrf: '' }, page)).html).not.to.include(user.login);
      expect((await planter.open(resumeUrl(page))).name).to.equal('expired');
      expect(await silently(planter)).to.include({ error: 'login_required' });
    });

    it('does not let them take over after the password, where a new one is due', async () => {
      const [user, planter] = [await portico.addUser({ passwordMustChange: true }), await visit(portico)];
      const victim = await copyOf(portico, planter);
      expect((await victim.submit(credentials(user))).name).to.equal('new-password');

      const page = await planter.submit({ step: 'new-password', password: 'chosen by a stranger' });

      expect(page.name).to.equal('sign-in');
      expect(await portico.reload(user)).to.include({ passwordHash: user.passwordHash });
      expect((await victim.submit({ password: 'chosen by the owner' })).name).to.equal('consent');
    });
  });
});
