import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { expect } from 'chai';
import { outboxDrained } from '../support/mailbox.ts';

export const PNG = Buffer.from('89504e470d0a1a0a0000000d49484452', 'hex');
export const NEW_PASSWORD = 'plum orchard at dusk';

export function pathOf(name) {
  return name === 'profile' ? '/account' : `/account/${name}`;
}

/** Someone at the account pages. */
export class Visitor {
  user;
  browser;
  csrf;

  /** `secondFactor` is what to send on that page, should it come. */
  static async signIn(portico, user, { secondFactor, headers } = {}) {
    const visitor = Object.assign(new Visitor(), { user, browser: portico.browser(headers) });
    await visitor.open('profile');
    let page = await visitor.browser.submit({ username: user.login, password: user.password });
    if (page.name === 'second-factor') page = await visitor.browser.submit(secondFactor ?? { code: user.code() });
    expect(page.name).to.equal('account-profile');
    visitor.csrf = page.form().fields.csrf;
    return visitor;
  }

  static async create(portico, fields = {}) {
    return Visitor.signIn(portico, await portico.addUser(fields));
  }

  open(name) {
    return this.browser.open(pathOf(name));
  }

  /** Sends a form that the page really offers. */
  async use(name, action, values = {}) {
    return this.browser.submit(values, await this.open(name), `form[data-action=${action}]`);
  }

  /** Sends a form whether the page offers it or not, and follows no redirect. */
  post(name, fields, headers = {}) {
    const body = new URLSearchParams({ csrf: this.csrf, ...fields });
    return this.browser.request(pathOf(name), { method: 'POST', body, headers });
  }

  async upload(bytes, { csrf = this.csrf } = {}, headers = {}) {
    const body = new FormData();
    body.set('csrf', csrf);
    body.set('picture', new File([bytes], 'me.png', { type: 'image/png' }));
    // In one piece, so that an early refusal does not meet a sender who is still writing.
    const encoded = new Response(body);
    return this.browser.request('/account', {
      method: 'POST',
      headers: { ...Object.fromEntries(encoded.headers), ...headers },
      body: await encoded.arrayBuffer(),
    });
  }
}

/** Call in a describe body, before `runningPortico`. */
export function smsGateway() {
  const received = [];
  const server = createServer(async (request, response) => {
    received.push(await json(request));
    response.end();
  });
  before('start the SMS gateway', () => once(server.listen(0, '127.0.0.1'), 'listening'));
  after('stop the SMS gateway', () => server.close());
  return {
    settings: () => ({ sms: { url: `http://127.0.0.1:${server.address().port}/` } }),
    async lastCode(portico, number) {
      await outboxDrained(portico);
      return /\d{6}/.exec(received.findLast(({ to }) => to === number).text)[0];
    },
  };
}
