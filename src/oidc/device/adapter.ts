import { errors, type AdapterPayload } from 'oidc-provider';
import { MINUTE } from '../../config/values.ts';
import { findRecord, insertRecord, updateRecord } from '../../sessions/protocol-records.ts';
import { digest } from '../../storage/secrets.ts';
import { forUpdate } from '../../storage/statements.ts';
import { RecordAdapter } from '../adapters/record-adapter.ts';
import { toPayload, toRecord } from '../adapters/record-codec.ts';

// So that a device that polls late is told that its code has expired.
const KEPT_PAST_EXPIRY_MS = 10 * MINUTE;

const STAGES = { waiting: 0, taken: 1, answered: 2 };

function stageOf({ accountId, error, inFlight }: AdapterPayload): number {
  if (accountId || error) return STAGES.answered;
  return inFlight ? STAGES.taken : STAGES.waiting;
}

/** The library looks and then saves. A code only moves forward, so one browser takes it and the first answer stands. */
export class DeviceCodeAdapter extends RecordAdapter {
  override async upsert(id: string, payload: AdapterPayload, expiresIn = 0): Promise<void> {
    const { db, vault } = this.deps;
    const record = toRecord(vault, this.model, payload, Date.now() + Math.ceil(expiresIn * 1000) + KEPT_PAST_EXPIRY_MS);
    const stage = stageOf(payload);
    await db.write(async (tx) => {
      if (stage === STAGES.waiting) return insertRecord(tx, this.model, id, record);
      const stored = await findRecord(tx, this.model, 'id_digest', digest(id), forUpdate(tx));
      if (!stored || stageOf(toPayload(vault, this.model, stored)) >= stage) {
        throw new errors.InvalidGrant('the user code was already used');
      }
      await updateRecord(tx, this.model, id, record);
    });
  }
}
