import type { Actor } from '../../audit/audit.ts';
import type { Settings } from '../../config/settings-schema.ts';
import { revokeGrant } from '../../sessions/grants.ts';
import { consumeRecord, grantIdOfRecord } from '../../sessions/protocol-records.ts';
import type { Tx } from '../../storage/database.ts';

export interface Spent {
  model: string;
  id: string;
}

/** True for exactly one caller. For the others it is a second use, which ends the grant unless a grace period is set. */
export async function spendRecord(
  tx: Tx,
  { lifetimes }: Settings,
  actor: Actor,
  { model, id }: Spent,
): Promise<boolean> {
  if (await consumeRecord(tx, model, id)) return true;
  const inGrace = model === 'RefreshToken' && lifetimes.refresh_reuse_grace > 0;
  const grantId = inGrace ? undefined : await grantIdOfRecord(tx, model, id);
  if (grantId) await revokeGrant(tx, actor, grantId, 'token_reused');
  return false;
}
