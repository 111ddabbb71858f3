import { hash, randomUUID } from 'node:crypto';

/** An app's side of the protocol, by hand, so that tests can also get it wrong. */
export class App {
  portico;
  client;
  verifier = `${randomUUID()}${randomUUID()}`;

  constructor(portico, client) {
    this.portico = portico;
    this.client = client;
  }

  /** A parameter set to undefined is left out. */
  authorizeUrl(params = {}) {
    const query = defined({
      client_id: this.client.client_id,
      response_type: 'code',
      redirect_uri: this.client.redirect_uris?.[0],
      scope: 'openid profile email',
      state: 'the-state',
      code_challenge: hash('sha256', this.verifier, 'base64url'),
      code_challenge_method: 'S256',
      ...params,
    });
    return `${this.portico.issuer}/oauth/authorize?${query}`;
  }

  /** As `authorizeUrl`; with `pushed`, the parameters go ahead through PAR. */
  async requestUrl({ pushed, ...params }) {
    const url = new URL(this.authorizeUrl(params));
    if (!pushed) return url;
    const { request_uri } = (await this.post('/oauth/par', Object.fromEntries(url.searchParams))).body;
    return Object.assign(url, { search: new URLSearchParams({ client_id: this.client.client_id, request_uri }) });
  }

  /** Goes through the password and consent pages, if they come, and returns the page that the browser ends on. */
  async authorize(user, { browser = this.portico.browser(), ...params } = {}) {
    let page = await browser.open(await this.requestUrl(params));
    if (page.name === 'sign-in') page = await browser.submit({ username: user.login, password: user.password });
    return page.name === 'consent' ? browser.submit() : page;
  }

  async code(user, options?) {
    const page = await this.authorize(user, options);
    if (!page.params.code) throw new Error(`No code: ended on "${page.name}" at ${page.url}: ${page.text}`);
    return page.params.code;
  }

  /** The whole sign-in. Returns the token response. */
  async signIn(user, options?) {
    const { status, body } = await this.exchange(await this.code(user, options));
    if (status !== 200) throw new Error(`The code was refused: ${JSON.stringify(body)}`);
    return body;
  }

  exchange(code, params = {}) {
    const redirect_uri = this.client.redirect_uris[0];
    return this.post('/oauth/token', {
      grant_type: 'authorization_code',
      code,
      redirect_uri,
      code_verifier: this.verifier,
      ...params,
    });
  }

  refresh(refresh_token, params = {}) {
    return this.post('/oauth/token', { grant_type: 'refresh_token', refresh_token, ...params });
  }

  clientCredentials(params = {}) {
    return this.post('/oauth/token', { grant_type: 'client_credentials', ...params });
  }

  async introspect(token) {
    return (await this.post('/oauth/introspect', { token })).body;
  }

  revoke(token) {
    return this.post('/oauth/revoke', { token });
  }

  async userinfo(token) {
    return answerOf(await this.portico.fetch('/oauth/userinfo', { headers: { authorization: `Bearer ${token}` } }));
  }

  /** With Basic authentication if the client has a secret, else with its id alone. */
  async post(path, params, headers = {}) {
    const { client_id, client_secret } = this.client;
    const basic =
      client_secret && `Basic ${btoa(`${encodeURIComponent(client_id)}:${encodeURIComponent(client_secret)}`)}`;
    const body = defined({ ...(!basic && { client_id }), ...params });
    return answerOf(
      await this.portico.fetch(path, {
        method: 'POST',
        body,
        headers: { ...(basic && { authorization: basic }), ...headers },
      }),
    );
  }
}

function defined(params) {
  return new URLSearchParams(Object.entries(params).filter(([, value]) => value !== undefined));
}

export async function answerOf(response) {
  const text = await response.text();
  const isJson = text && response.headers.get('content-type')?.includes('json');
  return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(text) : text };
}
