import { Users } from '../../src/accounts/user.ts';

/** A browser at the first page of a sign-in to the shop. */
export async function visit(portico, params = {}, browser = portico.browser()) {
  await browser.open(portico.app('shop').authorizeUrl(params));
  return browser;
}

export function credentials(user, password = user.password) {
  return { username: user.login, password };
}

/** Tries one password in a new sign-in. A right one ends on the consent page. */
export async function attempt(portico, user, { password = user.password, browser = portico.browser() } = {}) {
  await visit(portico, { prompt: 'login consent' }, browser);
  return browser.submit(credentials(user, password));
}

/** Sends the form without following the redirect. */
export function post(browser, values = {}, page = browser.page, headers = {}) {
  const { action, fields } = page.form();
  return browser.request(action, { method: 'POST', body: new URLSearchParams({ ...fields, ...values }), headers });
}

/** Where a finished sign-in page hands the browser back to the protocol. */
export function resumeUrl(page) {
  return page.url.origin + page.url.pathname.replace('/sign-in/', '/oauth/authorize/');
}

/** A second browser holding the cookies that `browser` has now. */
export async function copyOf(portico, browser) {
  return Object.assign(portico.browser(), { jar: await browser.jar.clone(), page: browser.page });
}

export async function cookieValue(portico, browser, name) {
  return (await browser.jar.getCookies(portico.issuer)).find(({ key }) => key === name)?.value;
}

export async function subjectOf(app, page) {
  const { body } = await app.exchange(page.params.code);
  return (await app.userinfo(body.access_token)).body.sub;
}

export function changeUser(portico, user, fields) {
  return portico.db.write((tx) => Users.update(tx, fields, 'id = ?', [user.id]));
}

export async function refusalReasons(portico, user) {
  return (await portico.audit({ userId: user.id, event: 'sign_in.refused' })).map(({ details }) => details.reason);
}

export function times(count, make) {
  return Promise.all(Array.from({ length: count }, (_, index) => make(index)));
}
