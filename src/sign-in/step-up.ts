import type { Proof } from '../accounts/start-session.ts';
import { MINUTE } from '../config/values.ts';
import { findSession, type Session } from '../sessions/sessions.ts';
import { signedInUser, type Flow } from './flow.ts';

const FRESH_FOR_MS = 10 * MINUTE;

/** Whether the person signed in so recently that they, and not someone at their unlocked screen, are asking. */
export function isFresh(session: Session): boolean {
  return Date.now() - session.signedInAt < FRESH_FOR_MS;
}

/** What this browser's session has proven, for adding a second factor to it. */
export async function proofOfSession({ site, ctx, interaction }: Flow): Promise<Proof | undefined> {
  const user = await signedInUser(site, ctx);
  const session = await findSession(site.db.read, interaction.session?.uid ?? '');
  if (!user || session?.userId !== user.id) return undefined;
  // Setting up a first factor needs a fresh sign-in, or a stolen session could make itself the stronger one.
  if (!user.twoFactor && !isFresh(session)) return undefined;
  return { userId: user.id, accessEpoch: user.accessEpoch, methods: session.methods, signedInAt: session.signedInAt };
}
