import type { Tx } from './database.ts';
import { forUpdate, select } from './statements.ts';

/** Makes the transactions that call it run one after another, across all nodes. Call it first, and rarely. */
export async function lockInstallation(tx: Tx): Promise<void> {
  await select(tx, `SELECT id FROM installation WHERE id = 1${forUpdate(tx)}`);
}
