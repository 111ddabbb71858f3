import type { Tx } from '../storage/database.ts';
import { execute } from '../storage/statements.ts';
import type { User } from './user.ts';

/** For a change in another table. A second import goes by the version, and would otherwise undo it. */
export function markChanged(tx: Tx, { id }: User): Promise<number> {
  return execute(tx, 'UPDATE users SET version = version + 1, updated_at = ? WHERE id = ?', [Date.now(), id]);
}

/** The same for a credential. It leaves `updated_at` alone, which tells apps when the profile changed. */
export function markCredentialChanged(tx: Tx, { id }: User): Promise<number> {
  return execute(tx, 'UPDATE users SET version = version + 1 WHERE id = ?', [id]);
}
