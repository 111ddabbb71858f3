import type { User } from '../accounts/user.ts';
import { DAY } from '../config/values.ts';
import { rememberBrowser } from '../credentials/known-browser.ts';
import type { Session } from '../sessions/sessions.ts';
import { siteCookie } from '../web/cookies.ts';
import type { Flow } from './flow.ts';

export function browserToken({ site, ctx }: Flow): string | undefined {
  return ctx.cookies.get(siteCookie(site.settings.issuer, 'browser').name, { signed: false });
}

export function setSignedInCookies(flow: Flow, user: User, session: Session, sessionCookie: string): void {
  const { site, ctx } = flow;
  const forSession = siteCookie(site.settings.issuer, 'session');
  ctx.cookies.set(forSession.name, sessionCookie, {
    ...forSession.options,
    signed: true,
    expires: new Date(session.expiresAt),
  });

  // Outlives the session on purpose: it is what gives this browser its own guesses at the next sign-in.
  const forBrowser = siteCookie(site.settings.issuer, 'browser');
  const token = rememberBrowser(site.vault, browserToken(flow), user);
  ctx.cookies.set(forBrowser.name, token, { ...forBrowser.options, signed: false, maxAge: 365 * DAY });
}
