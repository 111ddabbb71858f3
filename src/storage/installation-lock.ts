import type { Tx } from './database.ts';
import { lockRows } from './statements.ts';

/** Makes the transactions that call it run one after another, across all nodes. Call it first, and rarely. */
export async function lockInstallation(tx: Tx): Promise<void> {
  await lockRows(tx, 'installation', 'id = 1');
}
