import type { Client } from '../../clients/client.ts';
import { ROUTES } from '../../oidc/site.ts';
import { digest, randomSecret } from '../../storage/secrets.ts';
import { seeOther, type WebContext } from '../../web/request.ts';
import type { SignInSite } from '../flow.ts';
import type { GateCookies } from './gate-cookies.ts';

const MAX_PATH_LENGTH = 2000;

/** One request that a proxy asks about. */
export interface Gate {
  site: SignInSite;
  ctx: WebContext;
  client: Client;
  /** The registered address, whose origin is the app's. */
  callback: URL;
  cookies: GateCookies;
}

function verifierFor({ site }: Gate, browser: string, state: string): string {
  return site.vault.sign('gate verifier', `${browser} ${state}`);
}

/** The state holds the path to return to. The PKCE verifier follows from it and a cookie, so many tabs need only one. */
export function beginSignIn(gate: Gate, asked: URL): void {
  const {
    site: { settings },
    ctx,
    client,
    callback,
    cookies,
  } = gate;
  const browser = cookies.get<string>('browser') ?? randomSecret();
  cookies.set('browser', browser, settings.lifetimes.session);
  const path = asked.pathname + asked.search;
  const state = `${randomSecret()}${path.length > MAX_PATH_LENGTH ? '/' : path}`;
  const query = new URLSearchParams({
    client_id: client.id,
    response_type: 'code',
    scope: client.definition.scope ?? 'openid profile email groups',
    redirect_uri: client.definition.redirect_uris[0] ?? callback.href,
    state,
    code_challenge: digest(verifierFor(gate, browser, state)),
    code_challenge_method: 'S256',
  });
  seeOther(ctx, `${settings.issuer}${ROUTES.authorization}?${query.toString()}`);
}

/** Trades the code for a token that lasts as long as the person's session. False if it is not this browser's. */
export async function finishSignIn(gate: Gate, answer: URLSearchParams): Promise<boolean> {
  const {
    site: { provider, settings },
    ctx,
    client,
    callback,
    cookies,
  } = gate;
  const [browser, state] = [cookies.get<string>('browser'), answer.get('state') ?? ''];
  const code = await provider.AuthorizationCode.find(answer.get('code') ?? '');
  const caller = await provider.Client.find(client.id);
  if (
    !browser ||
    !caller ||
    !code?.isValid ||
    code.clientId !== client.id ||
    code.codeChallenge !== digest(verifierFor(gate, browser, state))
  )
    return false;
  if (
    !(await code.consume().then(
      () => true,
      () => false,
    ))
  )
    return false;

  const { accountId = '', grantId = '', scope = '', sessionUid, amr } = code;
  const lifetimeMs = settings.lifetimes.session;
  const token = new provider.AccessToken({
    client: caller,
    accountId,
    grantId,
    scope,
    sessionUid,
    expiresWithSession: true,
    gty: 'authorization_code',
    expiresIn: Math.floor(lifetimeMs / 1000),
  });
  cookies.set('token', { token: await token.save(), amr }, lifetimeMs);
  seeOther(ctx, callback.origin + (/\/.*/.exec(state)?.[0] ?? '/'));
  return true;
}
