import { randomUUID } from 'node:crypto';
import { expect } from 'chai';
import { afterCode, afterPassword, ending, offeredKey, shownCodes, visit } from '../credentials/factors/sign-ins.ts';
import { browserAt, follow, NEW_PASSWORD, signsIn } from '../sign-in/links/steps.ts';
import { totpCode } from '../support/authenticator.ts';
import { outboxDrained } from '../support/mailbox.ts';
import {
  metadataWith,
  newSigningKey,
  postAnswer,
  requestAt,
  responseTo,
  signed,
} from '../support/peers/saml-answers.ts';
import { needs } from '../support/programs.ts';
import { SoftwarePasskey, submitPasskey } from '../support/software-passkey.ts';

const newAddress = () => `${randomUUID()}@example.com`;

/** Each way in goes once through the proxy. Then what may be used only once is sent to both nodes at the same moment. */
export function signInFlows(pair) {
  /** Has a copy of the browser act on each node, and returns how the two ended. */
  const race = (browser, act) =>
    pair.onBoth(async (node) => {
      const copy = Object.assign(node.browser(), { jar: browser.jar.cloneSync(), page: browser.page });
      await act(copy);
      // An upstream's callback has a code in its address too.
      return copy.page.name === 'app' ? ending(copy) : copy.page.name;
    });
  const twice = (act) => Promise.all([act(), act()]);

  async function onlyMailTo(address) {
    await outboxDrained(pair.front);
    const { recipients, smtp } = pair.neighbours;
    expect(recipients.filter((to) => to === address)).to.have.length(1);
    return smtp.mails.find(({ to }) => to === address);
  }

  async function askForMail(view) {
    const [user, browser] = [await pair.front.addUser({ passwordHash: null }), await browserAt(pair.front, view)];
    await browser.submit({ username: user.login });
    return { ...(await onlyMailTo(user.email)), user, browser };
  }

  async function withAuthenticator() {
    const user = await pair.front.addUser();
    const owner = await afterPassword(pair.front, user);
    const secret = offeredKey(await owner.open('/account/authenticator'));
    return { user, secret, recoveryCodes: shownCodes(await owner.submit({ code: totpCode(secret) })) };
  }

  for (const [what, codeOf] of Object.entries({
    "an authenticator's code": ({ secret }) => totpCode(secret, 1),
    'a recovery code': ({ recoveryCodes }) => recoveryCodes[0],
  })) {
    it(`enrols, and takes ${what} once`, async () => {
      const [calm, raced] = await twice(() => withAuthenticator());
      const browser = await afterCode(pair.front, calm.user, { code: codeOf(calm) });
      expect((await browser.claims()).amr).to.include('mfa');

      const rivals = await pair.onBoth((node) => afterPassword(node, raced.user));
      const code = codeOf(raced);
      await Promise.all(rivals.map((rival) => rival.submit({ code })));
      expect(rivals.map(ending)).to.have.members(['code', 'second-factor']);
    });
  }

  it('adds a passkey, and takes its answer once', async () => {
    const [user, passkey] = [await pair.front.addUser(), new SoftwarePasskey()];
    const owner = await afterPassword(pair.front, user);
    await submitPasskey(owner, passkey.create(await owner.open('/account/factors')));
    const [calm, raced] = [await visit(pair.front), await visit(pair.front)];
    await submitPasskey(calm, passkey.get(calm.page));
    expect((await calm.claims()).sub).to.equal(user.id);

    const answer = passkey.get(raced.page);
    expect(await race(raced, (copy) => submitPasskey(copy, answer))).to.have.members(['code', 'sign-in']);
  });

  it('mails a code once, and takes it once', async () => {
    const [calm, raced] = await twice(() => askForMail('mail-code'));
    expect((await calm.browser.submit({ code: calm.code })).params).to.have.property('code');
    const endings = await race(raced.browser, (copy) => copy.submit({ code: raced.code }));
    expect(endings).to.have.members(['code', 'mail-code']);
  });

  it('mails a reset link once, and takes it once', async () => {
    const [calm, raced] = await twice(() => askForMail('forgot'));
    expect((await follow(calm.browser, calm.link, { password: NEW_PASSWORD })).params).to.have.property('code');
    expect(await signsIn(pair.front, calm.user.login, NEW_PASSWORD)).to.equal(true);

    await raced.browser.open(raced.link);
    const endings = await race(raced.browser, (copy) => copy.submit({ password: NEW_PASSWORD }));
    expect(endings).to.have.members(['code', 'link_spent']);
  });

  it('registers, mails the confirmation once, and takes it once', async () => {
    const [calm, raced] = await twice(async () => {
      const [email, browser] = [newAddress(), await browserAt(pair.front, 'register')];
      await browser.submit({ email, password: NEW_PASSWORD });
      await browser.open((await onlyMailTo(email)).link);
      return { email, browser };
    });
    expect((await calm.browser.submit()).params).to.have.property('code');
    expect(await signsIn(pair.front, calm.email, NEW_PASSWORD)).to.equal(true);
    expect(await race(raced.browser, (copy) => copy.submit())).to.have.members(['code', 'link_spent']);
  });

  it("signs in through an OIDC upstream, and takes the upstream's answer once", async () => {
    const { upstream } = pair.neighbours;
    const { email } = upstream.next();
    const [calm, raced] = await twice(() => visit(pair.front, { upstream: 'corp' }));
    await upstream.complete(calm);
    expect(await calm.claims()).to.include({ email });

    const callback = await upstream.answer(raced.page);
    expect(await race(raced, (copy) => copy.open(callback))).to.have.members(['code', 'expired']);
  });

  describe('with a SAML upstream', () => {
    needs('openssl');

    it('signs in, and takes a response once', async () => {
      const [key, id, api] = [newSigningKey(), `saml-${Date.now()}`, await pair.front.adminApi()];
      await api.ok('POST', '/upstreams', { id, type: 'saml', create_users: true, metadata: metadataWith([key]) });
      const [calm, raced] = await twice(async () => {
        const browser = await visit(pair.front, { upstream: id });
        const request = requestAt(browser.page.url);
        const xml = signed(responseTo(request), key);
        return { browser, answer: (sender) => postAnswer(sender, request, xml) };
      });
      expect((await calm.answer(calm.browser)).params).to.have.property('code');
      expect(await race(raced.browser, raced.answer)).to.have.members(['code', 'expired']);
    });
  });
}
