import { expect } from 'chai';
import { credentials, post, visit } from '../sign-in/visits.ts';
import { sqlite } from '../support/databases.ts';
import { CLIENTS, runningPortico } from '../support/portico.ts';

const MARKUP = `"'></title><script>alert(1)</script><img src=x onerror=alert(1)>$&{app}<%= 7*7 %>`;

describe('the hosted pages', () => {
  const portico = runningPortico(sqlite, {
    branding: { name: MARKUP },
    clients: [{ ...CLIENTS.shop, client_name: MARKUP }],
    resources: [{ identifier: 'https://api.example.com', name: MARKUP, scopes: ['read'], clients: ['shop'] }],
  });
  const pages = {};

  before('open each page, with markup in every name and hint', async () => {
    const user = await portico.addUser({ login: MARKUP, email: null, passwordMustChange: true });
    const wishes = { login_hint: MARKUP, ui_locales: MARKUP, state: MARKUP };
    const browser = await visit(portico, { ...wishes, scope: 'openid read', resource: 'https://api.example.com' });
    const first = browser.page;
    const opened = [
      first,
      await browser.submit(credentials(user)),
      await browser.submit({ password: 'a new and better one' }),
      await browser.open('/'),
      await browser.open(first.url),
      await browser.open(portico.app('shop').authorizeUrl({ redirect_uri: `JaVaScRiPt:${MARKUP}` })),
      await browser.open(portico.app('shop').authorizeUrl({ client_id: MARKUP })),
      await browser.open(`/${encodeURIComponent(MARKUP)}`),
      await browser.open('/oauth/logout'),
      await browser.submit(),
    ];
    for (const page of opened) pages[page.name] = page;
    expect(Object.keys(pages)).to.have.length(opened.length);
  });

  it('carry a strict policy, and may be neither framed nor cached', () => {
    for (const { name, headers } of Object.values(pages)) {
      const policy = headers.get('content-security-policy');
      expect(policy.split('; '), name).to.include.members([
        "default-src 'none'",
        "base-uri 'none'",
        "frame-ancestors 'none'",
      ]);
      expect(policy, name).not.to.match(/unsafe|\*|data:/);
      expect(Object.fromEntries(headers), name).to.include({
        'cache-control': 'no-store',
        'content-type': 'text/html; charset=utf-8',
        'referrer-policy': 'same-origin',
        'x-content-type-options': 'nosniff',
        'x-frame-options': 'DENY',
      });
    }
  });

  it('set no form-action, which would block the redirect to the app', () => {
    for (const name of ['sign-in', 'new-password', 'consent', 'sign-out']) {
      expect(pages[name].headers.get('content-security-policy'), name).not.to.include('form-action');
    }
  });

  it('hold no inline script, handler, inline style or link of an odd scheme', () => {
    for (const { name, dom, url } of Object.values(pages)) {
      expect(dom.querySelectorAll('style, main img'), name).to.have.length(0);
      for (const script of dom.querySelectorAll('script')) {
        expect(script.text, name).to.equal('');
        expect(script.getAttribute('src'), name).to.match(/^\/assets\//);
      }
      for (const { attributes } of dom.querySelectorAll('*')) {
        expect(Object.keys(attributes).join(' '), name).not.to.match(/\b(on\w+|style)\b/i);
        expect(new URL(attributes.href ?? attributes.action ?? '', url).protocol, name).to.match(/^https?:$/);
      }
    }
  });

  it('show names and hints as the text they are', () => {
    expect(pages['sign-in'].dom.querySelector('title').text).to.equal(`Sign in · ${MARKUP}`);
    expect(pages['sign-in'].form().fields.username).to.equal(MARKUP);
    expect(pages['new-password'].form().fields.username).to.equal(MARKUP);
    expect(pages.consent.text)
      .to.include(`Continue to ${MARKUP}?`)
      .and.include(`Signed in as ${MARKUP}`)
      .and.include(`Use ${MARKUP} on your behalf`);
    expect(pages.expired.text).to.include(`Back to ${MARKUP}`);
  });
});

for (const [issuer, prefix, path] of [
  ['https://id.example.com', '__Host-', '/'],
  ['https://example.com/id', '__Secure-', '/id'],
]) {
  describe(`the cookies of ${issuer}`, () => {
    const portico = runningPortico(sqlite, { issuer });

    it('are secure, hidden from scripts, and stay within the site', async () => {
      const [user, browser] = [await portico.addUser({ passwordMustChange: true }), await visit(portico)];
      await browser.submit(credentials(user));
      const response = await post(browser, { password: 'a new and better one' });
      const cookies = await browser.jar.store.getAllCookies();

      expect(response.headers.get('strict-transport-security')).to.equal('max-age=31536000');
      for (const cookie of cookies) {
        expect(cookie, cookie.key).to.include({ secure: true, httpOnly: true, sameSite: 'lax', hostOnly: true });
        expect(cookie.key).to.match(/^__(Host|Secure)-portico_/);
        expect(cookie.path.startsWith(path), cookie.key).to.equal(true);
      }
      expect(cookies.find(({ key }) => key === `${prefix}portico_session`)).to.include({ path });
      expect((await browser.open(response.headers.get('location'))).name).to.equal('consent');
    });
  });
}
