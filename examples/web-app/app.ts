import type { RequestListener } from 'node:http';
import * as oidc from 'openid-client';
import { CookieStore, type Exchange } from './cookie-store.ts';
import { problemPage, signedInPage, signedOutPage } from './pages.ts';

/** What ties the provider's answer to the browser that asked. */
interface Attempt {
  verifier: string;
  state: string;
  nonce: string;
}

interface Session {
  claims: oidc.IDToken;
  idToken: string;
  refreshToken?: string;
  refreshes: number;
}

interface App {
  provider: oidc.Configuration;
  appUrl: URL;
  attempts: CookieStore<Attempt>;
  sessions: CookieStore<Session>;
}

type Answer = { redirect: URL } | { status: number; html: string };
type Route = (app: App, exchange: Exchange, url: URL) => Answer | Promise<Answer>;

const home: Route = ({ sessions }, exchange) => {
  const session = sessions.get(exchange);
  return { status: 200, html: session ? signedInPage(session.claims, session.refreshes) : signedOutPage() };
};

const signIn: Route = async ({ provider, appUrl, attempts }, exchange) => {
  const attempt = { verifier: oidc.randomPKCECodeVerifier(), state: oidc.randomState(), nonce: oidc.randomNonce() };
  attempts.set(exchange, attempt);
  const redirect = oidc.buildAuthorizationUrl(provider, {
    redirect_uri: new URL('/callback', appUrl).href,
    scope: 'openid profile email offline_access',
    state: attempt.state,
    nonce: attempt.nonce,
    code_challenge: await oidc.calculatePKCECodeChallenge(attempt.verifier),
    code_challenge_method: 'S256',
  });
  return { redirect };
};

const callback: Route = async ({ provider, appUrl, attempts, sessions }, exchange, url) => {
  const attempt = attempts.take(exchange);
  if (!attempt) return { status: 400, html: problemPage('This sign-in is over, or began in another browser.') };

  const tokens = await oidc.authorizationCodeGrant(provider, url, {
    pkceCodeVerifier: attempt.verifier,
    expectedState: attempt.state,
    expectedNonce: attempt.nonce,
  });
  // With a nonce expected, openid-client has already refused an answer without an ID token.
  const [claims, idToken] = [tokens.claims()!, tokens.id_token!];
  sessions.set(exchange, { claims, idToken, refreshToken: tokens.refresh_token, refreshes: 0 });
  return { redirect: appUrl };
};

const refresh: Route = async ({ provider, appUrl, sessions }, exchange) => {
  const session = sessions.get(exchange);
  const refreshToken = session?.refreshToken;
  if (!session || !refreshToken) return { redirect: appUrl };

  // A refresh token works once. Sent twice, as by a double click, it looks stolen and ends the whole grant.
  session.refreshToken = undefined;
  try {
    const tokens = await oidc.refreshTokenGrant(provider, refreshToken);
    session.claims = tokens.claims() ?? session.claims;
    session.idToken = tokens.id_token ?? session.idToken;
    session.refreshToken = tokens.refresh_token ?? refreshToken;
    session.refreshes += 1;
  } catch (error) {
    if (error instanceof oidc.ResponseBodyError && error.error === 'invalid_grant') sessions.take(exchange);
    else session.refreshToken = refreshToken;
    throw error;
  }
  return { redirect: appUrl };
};

const signOut: Route = async ({ provider, appUrl, sessions }, exchange) => {
  const session = sessions.take(exchange);
  if (!session) return { redirect: appUrl };

  // An offline_access token is meant to outlive a sign-out, so it has to be handed back.
  if (session.refreshToken) await oidc.tokenRevocation(provider, session.refreshToken);
  const parameters = { id_token_hint: session.idToken, post_logout_redirect_uri: appUrl.href };
  return { redirect: oidc.buildEndSessionUrl(provider, parameters) };
};

const ROUTES = new Map([
  ['GET /', home],
  ['GET /sign-in', signIn],
  ['GET /callback', callback],
  ['POST /refresh', refresh],
  ['POST /sign-out', signOut],
]);

async function answer(app: App, exchange: Exchange): Promise<Answer> {
  const { method, url: target, headers } = exchange.request;
  // The address comes from the settings, not from the Host header.
  const url = URL.parse(`${app.appUrl.origin}${target}`);
  const route = url && ROUTES.get(`${method} ${url.pathname}`);
  if (!route) return { status: 404, html: problemPage('There is no such page.') };
  if (method === 'POST' && headers.origin !== app.appUrl.origin) {
    return { status: 403, html: problemPage('That form came from another site.') };
  }

  try {
    return await route(app, exchange, url);
  } catch (error) {
    if (error instanceof oidc.AuthorizationResponseError || error instanceof oidc.ResponseBodyError) {
      return { status: 400, html: problemPage(`The provider answered: ${error.error_description ?? error.error}.`) };
    }
    console.error(`${method} ${url.pathname} failed: ${String(error)}`);
    return { status: 502, html: problemPage('The provider did not answer, or its answer could not be accepted.') };
  }
}

export function createApp(provider: oidc.Configuration, appUrl: URL): RequestListener {
  const app: App = {
    provider,
    appUrl,
    attempts: new CookieStore('example_attempt', 60 * 60, appUrl),
    sessions: new CookieStore('example_session', 8 * 60 * 60, appUrl),
  };
  return async (request, response) => {
    const result = await answer(app, { request, response });
    response.setHeader('Cache-Control', 'no-store');
    if ('redirect' in result) response.writeHead(303, { Location: result.redirect.href }).end();
    else response.writeHead(result.status, { 'Content-Type': 'text/html; charset=utf-8' }).end(result.html);
  };
}
