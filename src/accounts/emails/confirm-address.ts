import type { Actor } from '../../audit/audit.ts';
import { DAY } from '../../config/values.ts';
import { queue } from '../../outbox/outbox.ts';
import { maySend } from '../../outbox/send-limits.ts';
import { createLink, linkUrl } from '../../sessions/one-time-links.ts';
import type { Tx } from '../../storage/database.ts';
import { fold } from '../names.ts';
import { messageFor } from '../notices/notices.ts';
import { updateUser } from '../update-user.ts';
import type { User } from '../user.ts';
import { sameMailbox } from './email-rules.ts';
import { emailsOf, type Email } from './emails.ts';

const LIFETIME_MS = DAY;

/** Returns false when too many have been sent. */
export async function sendConfirmation(
  tx: Tx,
  issuer: string,
  user: User,
  address: string,
  locale?: string,
): Promise<boolean> {
  if (!(await maySend(tx, `confirm_address ${fold(address)}`)) || !(await maySend(tx, `confirm_address by ${user.id}`)))
    return false;
  const secret = await createLink(tx, 'confirm_address', LIFETIME_MS, { userId: user.id, details: { address } });
  const message = messageFor(user, address, {
    topic: 'confirm_address',
    locale,
    url: linkUrl(issuer, 'confirm_address', secret),
  });
  await queue(tx, 'mail', message, { userId: user.id, usefulForMs: LIFETIME_MS });
  return true;
}

/** For a locked user. Returns nothing if the address is no longer theirs, and throws a conflict if it is another's. */
export async function markVerified(tx: Tx, actor: Actor, user: User, address: string): Promise<User | undefined> {
  const stored = await emailsOf(tx, user.id);
  if (!stored.some((email) => sameMailbox(email.address, address))) return undefined;
  const emails = stored.map((email) => (sameMailbox(email.address, address) ? { ...email, verified: true } : email));
  return updateUser(tx, actor, user, { emails });
}

/** For a change made by someone else: an address that now waits to become the primary one is asked to confirm. */
export async function confirmIntended(tx: Tx, issuer: string, user: User, before: Email[] = []): Promise<void> {
  const intended = (await emailsOf(tx, user.id)).find((email) => email.intendedPrimary);
  if (!intended || before.some((email) => email.intendedPrimary && sameMailbox(email.address, intended.address)))
    return;
  await sendConfirmation(tx, issuer, user, intended.address);
}
