import type { Store, Tx } from '../storage/database.ts';
import { placeholders } from '../storage/paging.ts';
import { keepExisting } from '../storage/statements.ts';
import { Table } from '../storage/table.ts';
import type { Vault } from '../storage/vault.ts';
import type { User } from './user.ts';

type Identified = Pick<User, 'id' | 'sourceSystem' | 'sourceId'>;

/** All that stays of a purged account, so that importing an old file does not bring it back. */
export const PurgeMarks = new Table<{ digest: string }>('purge_marks', ['digest'], { digest: 'text' });

const readMarks = PurgeMarks.reader();

// Keyed, because a source's id may be an address.
function marksOf(vault: Vault, { id, sourceSystem, sourceId }: Identified): string[] {
  return [id, ...(sourceId ? [`${sourceSystem} ${sourceId}`] : [])].map((key) => vault.sign('purged', key));
}

export async function markPurged(tx: Tx, user: Identified): Promise<void> {
  for (const digest of marksOf(tx.vault, user)) await PurgeMarks.insert(tx, { digest }, keepExisting(tx, 'digest'));
}

export async function purgedAmong<U extends Identified>(store: Store, vault: Vault, users: U[]): Promise<U[]> {
  if (users.length === 0 || (await readMarks(store, 'LIMIT 1')).length === 0) return [];
  const digests = users.flatMap((user) => marksOf(vault, user));
  const rows = await readMarks(store, `WHERE digest IN ${placeholders(digests)}`, digests);
  const found = new Set(rows.map(({ digest }) => digest));
  return users.filter((user) => marksOf(vault, user).some((digest) => found.has(digest)));
}
