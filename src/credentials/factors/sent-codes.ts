import { randomInt } from 'node:crypto';
import { messageFor } from '../../accounts/notices/notices.ts';
import type { User } from '../../accounts/user.ts';
import type { Settings } from '../../config/settings-schema.ts';
import { MINUTE } from '../../config/values.ts';
import { queue } from '../../outbox/outbox.ts';
import { maySend } from '../../outbox/send-limits.ts';
import { createLink, useLink, withdrawLinks } from '../../sessions/one-time-links.ts';
import type { Tx } from '../../storage/database.ts';

const LIFETIME_MS = 10 * MINUTE;

// A code that signs in by itself is longer than one that follows a password.
const CODES = {
  sign_in_code: { by: 'mail', digits: 8 },
  email_code: { by: 'mail', digits: 6 },
  sms_code: { by: 'sms', digits: 6 },
  phone_code: { by: 'sms', digits: 6 },
} as const;

/** A code works only for the purpose, account, destination and sign-in or session that it was sent for. */
export interface CodeAddress {
  purpose: keyof typeof CODES;
  user: User;
  to: string;
  binding: string;
}

// Keyed, because a few digits could be found again from a plain digest.
function secretOf(tx: Tx, { purpose, user, to, binding }: CodeAddress, code: string): string {
  return tx.vault.sign('sent code', JSON.stringify([purpose, user.id, to, binding, code]));
}

async function withinCaps(tx: Tx, { sms }: Settings, { purpose, user, to }: CodeAddress): Promise<boolean> {
  if (CODES[purpose].by === 'mail') return maySend(tx, `${purpose} ${user.id}`);
  // Anyone can ask to confirm any number, which must not use up the sign-in codes of its owner.
  // By account too, or one account could run up the bill by trying number after number.
  return (
    (await maySend(tx, `${purpose} ${to}`, sms.per_number_per_hour)) &&
    maySend(tx, `sms by ${user.id}`, 2 * sms.per_number_per_hour)
  );
}

/** Replaces the code sent before, so that a guess never has more than one to hit. False when a cap is reached. */
export async function sendCode(tx: Tx, settings: Settings, address: CodeAddress, locale?: string): Promise<boolean> {
  if (!(await withinCaps(tx, settings, address))) return false;
  const { purpose, user, to } = address;
  const { by, digits } = CODES[purpose];
  const code = String(randomInt(10 ** digits)).padStart(digits, '0');
  await withdrawLinks(tx, purpose, user.id);
  await createLink(tx, purpose, LIFETIME_MS, { userId: user.id, secret: secretOf(tx, address, code) });
  await queue(tx, by, messageFor(user, to, { topic: 'code', code, locale }), {
    userId: user.id,
    usefulForMs: LIFETIME_MS,
  });
  return true;
}

export function redeemSentCode(tx: Tx, address: CodeAddress, code: string): Promise<boolean> {
  return useLink(tx, address.purpose, secretOf(tx, address, code));
}
