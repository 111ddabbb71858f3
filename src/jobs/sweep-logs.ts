import { DAY, HOUR, MINUTE } from '../config/values.ts';
import { deleteBatch } from '../storage/statements.ts';
import { readDeliveries } from '../webhooks/delivery-log.ts';
import { readWebhooks } from '../webhooks/webhook.ts';
import type { Job } from './scheduler.ts';
import { SWEEP_BATCH } from './sweep-expired.ts';

export const DELIVERIES_KEPT = 1000;

export const sweepAuditLog: Job = {
  id: 'sweep_audit_log',
  everyMs: 5 * MINUTE,
  async runBatch({ db, settings }) {
    const oldest = Date.now() - settings.audit.retention;
    const deleted = await db.write((tx) => deleteBatch(tx, 'audit_entries', 'occurred_at < ?', [oldest], SWEEP_BATCH));
    return deleted === SWEEP_BATCH;
  },
};

export const sweepWebhooks: Job = {
  id: 'sweep_webhooks',
  everyMs: MINUTE,
  async runBatch({ db }) {
    // No sender gives up on what waits for a webhook that is disabled or gone.
    const stale = "kind LIKE 'webhook:%' AND expires_at < ?";
    const deleted = [await db.write((tx) => deleteBatch(tx, 'outbox', stale, [Date.now() - HOUR], SWEEP_BATCH))];

    for (const { id } of await readWebhooks(db.read, '')) {
      const beyondKept = `WHERE webhook_id = ? ORDER BY id DESC LIMIT 1 OFFSET ${DELIVERIES_KEPT}`;
      const [surplus] = await readDeliveries(db.read, beyondKept, [id]);
      const where = 'webhook_id = ? AND (id <= ? OR attempted_at < ?)';
      const bounds = [id, surplus?.id ?? 0, Date.now() - 30 * DAY];
      deleted.push(await db.write((tx) => deleteBatch(tx, 'webhook_deliveries', where, bounds, SWEEP_BATCH)));
    }
    return deleted.includes(SWEEP_BATCH);
  },
};
