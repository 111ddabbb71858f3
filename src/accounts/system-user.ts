import type { Store } from '../storage/database.ts';
import { select } from '../storage/statements.ts';

/** The built-in account that owns whatever no other account created. It has no login, and cannot act. */
export async function systemUserId(store: Store): Promise<string> {
  const [row] = await select<{ system_user_id: unknown }>(store, 'SELECT system_user_id FROM installation');
  if (!row) throw new Error('The database has not been set up');
  return String(row.system_user_id);
}
