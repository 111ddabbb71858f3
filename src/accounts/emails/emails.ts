import type { Store, Tx } from '../../storage/database.ts';
import { execute } from '../../storage/statements.ts';
import { Table } from '../../storage/table.ts';
import { fold } from '../names.ts';

export interface Email {
  address: string;
  verified: boolean;
  forSignIn: boolean;
  forMail: boolean;
  isPrimary: boolean;
  /** Becomes the primary address once it is confirmed. */
  intendedPrimary: boolean;
}

export const UserEmails = new Table<Email & { userId: string; addressKey: string }>(
  'user_emails',
  ['userId', 'addressKey'],
  {
    userId: 'text',
    addressKey: 'text',
    address: 'text',
    verified: 'flag',
    forSignIn: 'flag',
    forMail: 'flag',
    isPrimary: 'flag',
    intendedPrimary: 'flag',
  },
);

const readEmails = UserEmails.reader(['address', 'verified', 'forSignIn', 'forMail', 'isPrimary', 'intendedPrimary']);

export function primaryEmail(address: string, verified: boolean): Email {
  return { address, verified, forSignIn: true, forMail: true, isPrimary: true, intendedPrimary: false };
}

/** The primary address gets mail even if it was imported unconfirmed. */
export function receivesMail({ isPrimary, verified, forMail }: Email): boolean {
  return isPrimary || (verified && forMail);
}

export function emailsOf(store: Store, userId: string): Promise<Email[]> {
  return readEmails(store, 'WHERE user_id = ? ORDER BY is_primary DESC, address_key', [userId]);
}

export async function replaceEmails(tx: Tx, userId: string, emails: Email[]): Promise<void> {
  await execute(tx, 'DELETE FROM user_emails WHERE user_id = ?', [userId]);
  for (const email of emails) await UserEmails.insert(tx, { ...email, userId, addressKey: fold(email.address) });
}

/** Whether an account other than `userId` has this address verified, or as its primary one. */
export async function isVouchedForElsewhere(store: Store, address: string, userId = ''): Promise<boolean> {
  const clauses = 'WHERE address_key = ? AND user_id <> ? AND (verified = 1 OR is_primary = 1) LIMIT 1';
  return (await readEmails(store, clauses, [fold(address), userId])).length > 0;
}
