import { mailTo, newMails } from '../../support/mailbox.ts';

export const NEW_PASSWORD = 'plum orchard at dusk';

/** A browser on one of the first pages of a sign-in at an app, reached by its link. */
export async function browserAt(portico, view, { app = portico.app('spa'), headers, ...params } = {}) {
  const browser = portico.browser(headers);
  const { links } = await browser.open(app.authorizeUrl(params));
  await browser.open(links.find((link) => link.endsWith(`view=${view}`)));
  return browser;
}

export async function askForReset(portico, user, options?) {
  const browser = await browserAt(portico, 'forgot', options);
  await browser.submit({ username: user.login });
  return { browser, link: (await mailTo(portico, user.email, /Reset/)).link };
}

/** Opens a link and sends its form. */
export async function follow(browser, link, values?) {
  await browser.open(link);
  return browser.submit(values);
}

export async function signsIn(portico, login, password) {
  return 'code' in (await portico.app('spa').authorize({ login, password })).params;
}

export async function subjectsFor(portico, address) {
  return (await newMails(portico, address)).map(({ subject }) => subject);
}

/** What a page gives away, without what differs between any two sign-ins. */
export function visible({ name, status, text, headers }) {
  return { name, status, text, headers: [...headers.keys()] };
}
