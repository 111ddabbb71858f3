import { parse } from 'node-html-parser';
import { CookieJar } from 'tough-cookie';

export class Page {
  url;
  status;
  headers;
  html;
  dom;
  /** The hosted page's name, or 'app' once the browser has been sent away from Portico. */
  name;

  constructor(url, response?, html = '') {
    this.url = new URL(url);
    this.status = response?.status;
    this.headers = response?.headers;
    this.html = html;
    this.dom = parse(html);
    this.name = response ? this.dom.querySelector('body')?.getAttribute('data-page') : 'app';
  }

  /** The query that the app, or the page, was called with. */
  get params() {
    return Object.fromEntries(this.url.searchParams);
  }

  get text() {
    return (this.dom.querySelector('main') ?? this.dom).text.replaceAll(/\s+/g, ' ').trim();
  }

  get notice() {
    return this.dom.querySelector('[role=alert]')?.text;
  }

  get links() {
    return this.dom.querySelectorAll('main a').map((link) => link.getAttribute('href'));
  }

  /** What pressing Enter in the form would send. */
  form(selector = 'form') {
    const form = this.dom.querySelector(selector);
    if (!form) throw new Error(`No form on the page "${this.name}" (${this.status} ${this.url}): ${this.text}`);
    const controls = [...form.querySelectorAll('input[name]'), form.querySelector('button')];
    const fields = controls
      .filter((control) => control?.hasAttribute('name'))
      .filter(
        (control) => !['checkbox', 'radio'].includes(control.getAttribute('type')) || control.hasAttribute('checked'),
      )
      .map((control) => [control.getAttribute('name'), control.getAttribute('value') ?? '']);
    return { action: new URL(form.getAttribute('action'), this.url), fields: Object.fromEntries(fields) };
  }
}

/** A browser without JavaScript: it keeps cookies, follows redirects and sends forms. It never leaves Portico. */
export class Browser {
  jar = new CookieJar();
  page;
  #portico;
  #headers;

  constructor(portico, headers = {}) {
    this.#portico = portico;
    this.#headers = headers;
  }

  /** One request, with no redirect followed. */
  async request(url, { headers, ...init } = {}) {
    const address = new URL(url, this.#portico.issuer).href;
    const cookie = await this.jar.getCookieString(address);
    const response = await this.#portico.fetch(address, {
      ...init,
      headers: { accept: 'text/html,*/*;q=0.8', ...(cookie && { cookie }), ...this.#headers, ...headers },
    });
    for (const header of response.headers.getSetCookie()) await this.jar.setCookie(header, address);
    return response;
  }

  async open(url, init?) {
    let address = new URL(url, this.#portico.issuer);
    for (let hop = 0; hop < 12; hop += 1) {
      if (address.origin !== new URL(this.#portico.issuer).origin) return (this.page = new Page(address));
      const response = await this.request(address, hop === 0 ? init : undefined);
      const html = await response.text();
      const location = response.headers.get('location');
      if (!location) return (this.page = new Page(address, response, html));
      address = new URL(location, address);
    }
    throw new Error(`Too many redirects, the last to ${address}`);
  }

  /** Sends the form of `page`, by default the one last opened. Passing an earlier page is another tab, or Back. */
  submit(values = {}, page = this.page, selector?) {
    const { action, fields } = page.form(selector);
    const body = new URLSearchParams({ ...fields, ...values });
    return this.open(action, { method: 'POST', body, headers: { origin: action.origin } });
  }
}
