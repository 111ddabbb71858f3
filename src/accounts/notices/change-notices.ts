import { queue } from '../../outbox/outbox.ts';
import type { Tx } from '../../storage/database.ts';
import { sameMailbox } from '../emails/email-rules.ts';
import { receivesMail, type Email } from '../emails/emails.ts';
import { findUser } from '../find-user.ts';
import { nameOf, type User } from '../user.ts';
import { messageFor, notify } from './notices.ts';

export interface Snapshot {
  user: User;
  emails: Email[];
}

function verifiedAddresses({ emails }: Snapshot): string {
  return emails
    .filter((email) => email.verified && !email.isPrimary)
    .map(({ address }) => address)
    .toSorted()
    .join(' ');
}

/** Tells a person what somebody who had taken over their account would change. Call it once the change is stored. */
export async function notifyOfChanges(tx: Tx, before: Snapshot, after: Snapshot): Promise<void> {
  const [was, is] = [before.user, after.user];
  // A guest who registers has just chosen all of this.
  if (was.guestOf !== null && is.guestOf === null) return;
  const tellAll = async (topic: string, values?: Record<string, string>): Promise<void> => {
    await notify(tx, is, { topic, values });
    // An address that has just been dropped is the one that most needs to hear of it.
    const told = after.emails.filter(receivesMail);
    if (was.email && !told.some(({ address }) => sameMailbox(address, was.email ?? ''))) {
      await queue(tx, 'mail', messageFor(was, was.email, { topic, values }), { userId: was.id });
    }
  };

  if (was.passwordHash !== is.passwordHash) await tellAll('password_changed');
  if (was.email && !sameMailbox(was.email, is.email ?? ''))
    await tellAll('primary_changed', { address: is.email ?? '-' });
  else if (verifiedAddresses(before) !== verifiedAddresses(after) || was.phone !== is.phone)
    await tellAll('contact_changed');
  const parent = is.parentId && is.parentId !== was.parentId ? await findUser(tx, is.parentId) : undefined;
  if (parent) await tellAll('delegate_added', { delegate: parent.email ?? nameOf(parent) ?? '' });
  if (was.twoFactor && !is.twoFactor) await tellAll('second_factor_off');
  if (was.awaitingApproval && !is.awaitingApproval) await tellAll('approved');
  if (was.removedAt === null && is.removedAt !== null) await tellAll('removed');
}
