import { mayActAs } from '../accounts/delegation/delegates.ts';
import { isDelegatedGrant, partiesOfGrant } from '../sessions/grants.ts';
import { findSession } from '../sessions/sessions.ts';
import type { Store } from '../storage/database.ts';

/** Empty where the account acts for itself. The functions below return nothing at all once a delegation has ended. */
export interface Delegation {
  delegateId?: string;
}

export async function standingDelegation(
  store: Store,
  delegateId: string | null | undefined,
  userId: string,
): Promise<Delegation | undefined> {
  if (!delegateId) return {};
  return (await mayActAs(store, delegateId, userId)) ? { delegateId } : undefined;
}

export async function delegationOfSession(
  store: Store,
  sessionId: string,
  userId: string,
): Promise<Delegation | undefined> {
  const session = await findSession(store, sessionId);
  return session && standingDelegation(store, session.delegateId, userId);
}

export async function delegationOfGrant(
  store: Store,
  grantId: string | undefined,
  userId: string,
): Promise<Delegation | undefined> {
  if (!grantId || !isDelegatedGrant(grantId)) return {};
  const parties = await partiesOfGrant(store, grantId);
  return parties && standingDelegation(store, parties.delegateId, userId);
}
