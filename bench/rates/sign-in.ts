import { hash, randomUUID } from 'node:crypto';
import { Connection, headerValues, type Call, type Reply } from './connection.ts';
import { check, FORM, jsonOf, jwtPart, postAsClient, type Answer } from './oauth.ts';
import type { Subject } from './subject.ts';

const consented = new Set<string>();
let visits = 0;

/** A new browser, each from its own loopback address, so that limits by address can stay on. */
class Visit {
  readonly number = ++visits;
  readonly connection = new Connection(`127.1.${(this.number >> 7) % 256}.${1 + (this.number % 128)}`);
  readonly #cookies = new Map<string, string>();

  async send(url: URL, call: Call = {}): Promise<Reply> {
    const headers = {
      ...(this.#cookies.size > 0 && { cookie: [...this.#cookies.values()].join('; ') }),
      ...(call.body && { origin: url.origin }),
      ...call.headers,
    };
    const reply = await this.connection.send(url, { ...call, headers });
    check(reply.status < 400, `Status ${reply.status} at ${url.pathname}: ${reply.body.slice(0, 200)}`);
    for (const line of headerValues(reply, 'set-cookie')) this.#cookies.set(line.split('=')[0], line.split(';')[0]);
    return reply;
  }

  sendJson(method: string, url: URL, value: object): Promise<Reply> {
    return this.send(url, { method, headers: { 'content-type': 'application/json' }, body: JSON.stringify(value) });
  }

  /** Follows redirects to a page, or to an address on another origin, which is not called. */
  async open(url: URL, call?: Call): Promise<{ url: URL; body: string }> {
    const reply = await this.send(url, call);
    const [location] = headerValues(reply, 'location');
    if (!location) return { url, body: reply.body };
    const next = new URL(location, url);
    return next.origin === url.origin ? this.open(next) : { url: next, body: '' };
  }
}

type Credentials = { username: string; password: string };

/** Takes a browser from the authorization request to the app's address with the code. */
type Way = (visit: Visit, request: URL, credentials: Credentials, subject: Subject) => Promise<URL>;

const WAYS: Record<string, Way> = {
  async portico(visit, request, credentials) {
    const page = await visit.open(request);
    const form = /<form[^]*?<\/form>/.exec(page.body)?.[0] ?? '';
    const hidden = [...form.matchAll(/<input type="hidden" name="([^"]+)" value="([^"]*)"/g)];
    const fields = { ...Object.fromEntries(hidden.map(([, name, value]) => [name, value])), ...credentials };
    const action = /<form[^>]* action="([^"]*)"/.exec(form)?.[1].replaceAll('&amp;', '&') ?? '';
    const call = { method: 'POST', headers: { 'content-type': FORM }, body: new URLSearchParams(fields).toString() };
    return (await visit.open(new URL(action, page.url), call)).url;
  },
  'oidc-provider': async (visit, request) => (await visit.open(request)).url,
  async glewlwyd(visit, request, credentials, { client_id, user_scope }) {
    await visit.sendJson('POST', new URL('/api/auth/', request), credentials);
    // Consent is remembered, as it is skipped for the other servers.
    if (!consented.has(request.origin))
      await visit.sendJson('PUT', new URL(`/api/auth/grant/${client_id}`, request), { scope: user_scope });
    consented.add(request.origin);
    return (await visit.open(new URL(`${request.href}&g_continue`))).url;
  },
  async 'better-auth'(visit, request, { username, password }, { issuer }) {
    await visit.sendJson('POST', new URL(`${issuer}/sign-in/email`), { email: username, password });
    const { url, body } = await visit.open(request);
    return body ? new URL(jsonOf({ status: 200, head: '', body }).url) : url;
  },
};

/** No standard says how a password is entered, so a server that is not listed here gets the client cases only. */
export function canSignIn({ peer }: Subject): boolean {
  return Object.hasOwn(WAYS, peer);
}

/** From the authorization request to the token response. */
export async function signIn(subject: Subject): Promise<Answer> {
  const { client_id, redirect_uri, usernames, password } = subject;
  const [code_verifier, nonce] = [randomUUID() + randomUUID(), randomUUID()];
  const request = new URL(subject.authorization_endpoint);
  request.search = new URLSearchParams({
    client_id,
    redirect_uri,
    nonce,
    state: nonce,
    scope: subject.user_scope,
    response_type: 'code',
    code_challenge_method: 'S256',
    code_challenge: hash('sha256', code_verifier, 'base64url'),
  })
    .toString()
    .replaceAll('+', '%20');

  const visit = new Visit();
  try {
    const credentials = { username: usernames[visit.number % usernames.length], password };
    const end = await WAYS[subject.peer](visit, request, credentials, subject);
    const code = end.searchParams.get('code');
    check(code, `The sign-in ended without a code, at ${end.href}`);
    const form = { grant_type: 'authorization_code', code, code_verifier, redirect_uri };
    const tokens = await postAsClient(visit.connection, subject, subject.token_endpoint, form);
    check(jwtPart(tokens.id_token, 'claims').nonce === nonce, 'The ID token is not for this sign-in');
    return tokens;
  } finally {
    visit.connection.close();
  }
}
