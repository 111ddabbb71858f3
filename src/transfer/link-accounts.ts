import { Delegates } from '../accounts/delegation/delegates.ts';
import { Users, type User } from '../accounts/user.ts';
import type { Tx } from '../storage/database.ts';
import { execute, keepExisting } from '../storage/statements.ts';
import { isUntouched, sourceKey } from './earlier-imports.ts';
import type { Scratch } from './scratch.ts';

/** A row's parent and delegates, which can be set only once every row is there. */
export interface PendingLinks {
  system: string;
  sourceId: string;
  parentId?: string;
  delegateIds?: string[];
}

const readBySource = Users.reader(['id', 'version', 'importMark']);

/** The account that has this row's id is somebody else's, and must not become the parent or delegate of another row. */
export function markStranger(scratch: Scratch, source: Pick<User, 'sourceSystem' | 'sourceId'>): void {
  scratch.mark(`stranger ${sourceKey(source)}`);
}

/** Leaves an account alone that was changed in Portico: a delegation ended there must not come back. */
export async function linkAccount(
  tx: Tx,
  scratch: Scratch,
  { system, sourceId, parentId, delegateIds = [] }: PendingLinks,
): Promise<void> {
  const find = async (id: string): ReturnType<typeof readBySource> =>
    scratch.isMarked(`stranger ${sourceKey({ sourceSystem: system, sourceId: id })}`)
      ? []
      : readBySource(tx, 'WHERE source_system = ? AND source_id = ?', [system, id]);
  const [user] = await find(sourceId);
  if (!user || !isUntouched(user)) return;

  const [parent] = parentId && parentId !== sourceId ? await find(parentId) : [];
  await Users.update(tx, { parentId: parent?.id ?? null }, 'id = ?', [user.id]);
  await execute(tx, 'DELETE FROM delegates WHERE user_id = ?', [user.id]);
  for (const id of delegateIds) {
    const [delegate] = id === sourceId ? [] : await find(id);
    if (delegate)
      await Delegates.insert(
        tx,
        { userId: user.id, delegateId: delegate.id, createdAt: Date.now() },
        keepExisting(tx, 'user_id'),
      );
  }
}
