import type { Browser } from './browser.ts';

/** A browser that is signed in as `user` and has opened the console. */
export async function signInToConsole(portico, user): Promise<Browser> {
  const browser = portico.browser();
  const page = await browser.open(`${portico.issuer}/admin`);
  const name = page.dom.querySelector('[autocomplete~=username]').getAttribute('name');
  await browser.submit({ [name]: user.login, password: user.password });
  return browser;
}

/** The same for a new user with these properties, by default an admin. */
export async function consoleAs(portico, fields = { admin: true }) {
  const user = await portico.addUser(fields);
  return Object.assign(await signInToConsole(portico, user), { user });
}

/** The actions that a page has a form for. */
export function actionsOn(page): string[] {
  return page.dom.querySelectorAll('form[data-action]').map((form) => form.getAttribute('data-action'));
}

function valuesOf(control): string[] {
  if (control.tagName === 'TEXTAREA') return [control.text];
  if (control.tagName === 'SELECT') {
    const option = control.querySelector('option[selected]') ?? control.querySelector('option');
    return option ? [option.getAttribute('value') ?? option.text] : [];
  }
  if (!['checkbox', 'radio'].includes(control.getAttribute('type'))) return [control.getAttribute('value') ?? ''];
  return control.hasAttribute('checked') ? [control.getAttribute('value') ?? 'on'] : [];
}

function send(browser, page, selector, values) {
  const { action } = page.form(selector);
  const body = new URLSearchParams();
  for (const control of page.dom.querySelector(selector).querySelectorAll('input[name], select[name], textarea[name]'))
    for (const value of valuesOf(control)) body.append(control.getAttribute('name'), value);
  for (const [name, given] of Object.entries(values)) {
    body.delete(name);
    for (const value of [given].flat()) if (value !== false) body.append(name, value === true ? 'on' : String(value));
  }
  return browser.open(action, { method: 'POST', body, headers: { origin: action.origin } });
}

/** Sends the page's form for `action` as a browser would. A value may be a list, or true or false for a check box. */
export function post(browser, action, values = {}, page = browser.page) {
  return send(browser, page, `form[data-action="${action}"]`, values);
}

/** Says yes on the page that asks first. */
export function confirm(browser) {
  if (browser.page.name !== 'console-confirm') throw new Error(`Nothing was asked: ${browser.page.text}`);
  return send(browser, browser.page, 'main form', { confirmed: 'yes' });
}
