import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { OAuth2Issuer, OAuth2Service } from 'oauth2-mock-server';

/** An OpenID provider on loopback that is not built on Portico's libraries. It signs in whoever `person` is. */
export class OidcUpstream {
  issuer = new OAuth2Issuer();
  service = new OAuth2Service(this.issuer);
  /** The claims of the next ID tokens. They may replace `iss`, `aud`, `nonce` and the like. */
  person;
  /** What the userinfo endpoint says, where that is not `person`. */
  userinfo;
  /** Changes to the discovery document. */
  metadata = {};
  /** `(request, response) => void` by path, in place of the provider's own answer. */
  routes = {};
  /** Every request so far. Those to /token have a `body`. */
  requests = [];
  url;
  #server = createServer((request, response) => {
    this.requests.push(request);
    (this.routes[new URL(request.url, this.url).pathname] ?? this.service.requestHandler)(request, response);
  });

  async start() {
    await this.issuer.keys.generate('ES256');
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    this.url = this.issuer.url = `http://127.0.0.1:${this.#server.address().port}`;
    this.service.on('beforeTokenSigning', ({ payload }) => Object.assign(payload, this.person));
    this.service.on('beforeUserinfo', (answer) => (answer.body = this.userinfo ?? this.person));
    this.service.on('beforeWellKnownOpenIdConfiguration', ({ body }) => Object.assign(body, this.metadata));
    this.next();
    return this;
  }

  async stop() {
    this.#server.closeAllConnections();
    await once(this.#server.close(), 'close');
  }

  /** An entry for the `upstreams` setting. */
  definition(fields = {}) {
    return {
      id: 'corp',
      type: 'oidc',
      issuer: this.url,
      client_id: 'portico',
      client_secret: 'upstream-secret',
      ...fields,
    };
  }

  /** Sets who signs in from now on, by default someone new with a verified address, and returns their claims. */
  next(claims = {}) {
    const sub = randomUUID();
    return (this.person = { sub, email: `${sub}@corp.example`, email_verified: true, ...claims });
  }

  /** Takes the page on which a browser left Portico, and returns the callback address that it is sent back to. */
  async answer(page) {
    if (page.url.origin !== this.url) throw new Error(`Not sent to the upstream, but to "${page.name}": ${page.text}`);
    const response = await fetch(page.url, { redirect: 'manual' });
    return new URL(response.headers.get('location'));
  }

  /** Brings a browser that was sent here back to Portico, and returns the page that it ends on. */
  async complete(browser, page = browser.page) {
    return browser.open(await this.answer(page));
  }

  /** From the app's request to the page after the callback: 'app' with `params.code`, if nothing else is asked. */
  async signIn(app, { browser = app.portico.browser(), upstream = 'corp', ...params } = {}) {
    return this.complete(browser, await browser.open(app.authorizeUrl({ upstream, ...params })));
  }
}

/** Call in a describe body, before `runningPortico(engine, () => ({ upstreams: [upstream.definition()] }))`. */
export function runningOidcUpstream() {
  const upstream = new OidcUpstream();
  before('start the upstream', () => upstream.start());
  after('stop the upstream', () => upstream.stop());
  afterEach('reset the upstream', () => {
    Object.assign(upstream, { userinfo: undefined, metadata: {}, routes: {}, requests: [] }).next();
  });
  return upstream;
}

/** A route that answers with JSON. A string is sent as it is. */
export function json(body, status = 200) {
  return (_request, response) => {
    response.writeHead(status, { 'content-type': 'application/json' });
    response.end(typeof body === 'string' ? body : JSON.stringify(body));
  };
}

/** The account that a page's code is for, as the app learns it. */
export async function signedIn(app, page) {
  if (!page.params.code) throw new Error(`Ended on "${page.name}": ${page.text} ${lastFailure(app.portico)}`);
  const { body } = await app.exchange(page.params.code);
  return (await app.userinfo(body.access_token)).body;
}

/** Why the latest sign-in through an upstream failed, as the operator reads it in the log. */
export function lastFailure(portico) {
  return portico.logs.findLast((line) => line.upstream && line.reason)?.reason;
}
