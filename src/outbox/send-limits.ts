import { HOUR } from '../config/values.ts';
import { claimBudget } from '../storage/budgets.ts';
import type { Tx } from '../storage/database.ts';

const MAILS_PER_HOUR = 10;

/** Caps what anybody can have sent to one address or number, or by one account. The key is hidden: it is personal. */
export function maySend(tx: Tx, key: string, perHour = MAILS_PER_HOUR): Promise<boolean> {
  return claimBudget(tx, { id: `send:${tx.vault.sign('send limit', key)}`, limit: perHour, windowMs: HOUR });
}
