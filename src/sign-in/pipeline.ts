import { whyRefused } from '../accounts/account-rule.ts';
import { findUser } from '../accounts/find-user.ts';
import { startSession, type Proof } from '../accounts/start-session.ts';
import type { User } from '../accounts/user.ts';
import { whyPasswordIsOff } from '../credentials/password-state.ts';
import { issueSessionCookie } from '../oidc/session-adapter.ts';
import { linkToApp } from '../oidc/way-back.ts';
import { setSignedInCookies } from './browser-cookies.ts';
import { continueWith, finishFlow, languagesOf, type Flow, type Step } from './flow.ts';
import { newPasswordTask } from './new-password-task.ts';
import type { Task } from './task.ts';

/** What can stand between a first factor and a session, in order. */
const TASKS: Task[] = [newPasswordTask];

/** The account behind a proof, unless it or its password has been shut off, or its access ended, since. */
async function provenUser({ site }: Flow, proof: Proof): Promise<User | undefined> {
  const user = await findUser(site.db.read, proof.userId);
  if (!user || whyRefused(user, 'person') || user.accessEpoch !== proof.accessEpoch) return undefined;
  return proof.methods.includes('pwd') && (await whyPasswordIsOff(site.db.read, user)) ? undefined : user;
}

/** The page that is due after the first factor, if any. */
export async function pendingStep(flow: Flow, proof: Proof): Promise<Step | undefined> {
  const user = await provenUser(flow, proof);
  return user && TASKS.find((task) => task.isDue(user, proof))?.step(user, proof, advance);
}

async function signIn(flow: Flow, user: User, proof: Proof): Promise<void> {
  const { site, ctx, actor, interaction, client } = flow;
  const current = await site.provider.Session.get(ctx);
  const visit = {
    signInId: interaction.uid,
    clientId: client.id,
    userAgent: ctx.get('User-Agent').slice(0, 300) || null,
    lifetimeMs: site.settings.lifetimes.session,
    limits: site.settings.sessions,
    currentSessionId: current.accountId && current.uid,
  };
  const started = await site.db.write(async (tx) => {
    const start = await startSession(tx, actor, proof, visit);
    return start.kind === 'started'
      ? { ...start, cookie: await issueSessionCookie(tx, site.vault, start.session) }
      : start;
  });
  if (started.kind === 'refused') return continueWith(flow, undefined);
  if (started.kind === 'full') {
    const links = [{ href: flow.url, label: 'link.try_again' }, ...linkToApp(client)];
    return site.pages.message(
      ctx,
      { topic: 'session_limit', links },
      { status: 403, languages: languagesOf(flow, user) },
    );
  }

  const { session, cookie } = started;
  setSignedInCookies(flow, user, session, cookie);
  // The library resumes only in the session that the interaction names.
  interaction.session = { accountId: user.id, uid: session.id, cookie: '' };
  const login = { accountId: user.id, amr: session.methods, ts: Math.floor(session.signedInAt / 1000) };
  await finishFlow(flow, { login, select_account: {} });
}

/**
 * The one way from a first factor to a session, whichever factor it was: the account rule, then each task that is
 * due, then the session. Consent and the code follow in the protocol.
 */
export async function advance(flow: Flow, proof: Proof): Promise<void> {
  const user = await provenUser(flow, proof);
  if (!user) return continueWith(flow, undefined);
  if (TASKS.some((task) => task.isDue(user, proof))) return continueWith(flow, proof);
  await signIn(flow, user, proof);
}
