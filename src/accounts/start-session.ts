import { audit, type Actor } from '../audit/audit.ts';
import { endSession, findSession, Sessions, type Session } from '../sessions/sessions.ts';
import type { Tx } from '../storage/database.ts';
import { digest } from '../storage/secrets.ts';
import { whyRefused } from './account-rule.ts';
import { lockUser } from './find-user.ts';
import { Users } from './user.ts';

/** What a person has proven so far in one sign-in. */
export interface Proof {
  userId: string;
  /** The account's access epoch when the first factor was checked. */
  accessEpoch: number;
  methods: string[];
}

export interface Visit {
  /** Names this sign-in, so that a form that is sent twice starts one session. */
  signInId: string;
  clientId: string;
  userAgent: string | null;
  lifetimeMs: number;
  /** The session this browser already has, of any account. */
  currentSessionId?: string;
}

export type SessionStart = { kind: 'started'; session: Session } | { kind: 'refused' };

/** The last step of every sign-in. It holds the user's row, so an account cannot be shut off halfway through. */
export async function startSession(tx: Tx, actor: Actor, proof: Proof, visit: Visit): Promise<SessionStart> {
  const user = await lockUser(tx, proof.userId);
  const subject = { userId: user.id, clientId: visit.clientId };
  const reason = whyRefused(user, 'person') ?? (user.accessEpoch === proof.accessEpoch ? undefined : 'access_ended');
  if (reason) {
    await audit(tx, actor, 'sign_in.refused', { ...subject, reason });
    return { kind: 'refused' };
  }

  const current = visit.currentSessionId ? await findSession(tx, visit.currentSessionId) : undefined;
  if (current && current.userId !== user.id) await endSession(tx, actor, current.id, 'other_account_signed_in');
  const newId = digest(`${visit.signInId} ${user.id}`);
  const renewed = current?.userId === user.id ? current : await findSession(tx, newId);

  const now = Date.now();
  const session: Session = {
    id: renewed?.id ?? newId,
    userId: user.id,
    methods: proof.methods,
    ip: actor.ip ?? null,
    userAgent: visit.userAgent,
    createdAt: renewed?.createdAt ?? now,
    signedInAt: now,
    lastUsedAt: now,
    expiresAt: now + visit.lifetimeMs,
  };
  if ((await Sessions.update(tx, session, 'id = ?', [session.id])) === 0) await Sessions.insert(tx, session);
  await Users.update(tx, { lastSignInAt: now }, 'id = ?', [user.id]);
  await audit(tx, { ...actor, userId: user.id }, 'sign_in.succeeded', {
    ...subject,
    methods: proof.methods,
    session_id: session.id,
  });
  return { kind: 'started', session };
}
