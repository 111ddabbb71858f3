import type { Store, Tx } from '../../storage/database.ts';
import { execute } from '../../storage/statements.ts';
import { Table } from '../../storage/table.ts';

export const UserLabels = new Table<{ userId: string; label: string }>('user_labels', ['userId', 'label'], {
  userId: 'text',
  label: 'text',
});

const readLabels = UserLabels.reader(['label']);

export async function labelsOf(store: Store, userId: string): Promise<string[]> {
  return (await readLabels(store, 'WHERE user_id = ? ORDER BY label', [userId])).map(({ label }) => label);
}

export async function replaceLabels(tx: Tx, userId: string, labels: string[]): Promise<void> {
  await execute(tx, 'DELETE FROM user_labels WHERE user_id = ?', [userId]);
  for (const label of new Set(labels)) await UserLabels.insert(tx, { userId, label });
}
