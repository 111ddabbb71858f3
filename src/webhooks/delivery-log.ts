import type { Tx } from '../storage/database.ts';
import { forUpdate, select } from '../storage/statements.ts';
import { Table } from '../storage/table.ts';

/** One try. Neither body is kept: the one is personal, and the other may come from a private network. */
export interface Delivery {
  id: number;
  webhookId: string;
  messageId: string;
  event: string;
  attemptedAt: number;
  durationMs: number;
  status: number | null;
  error: string | null;
}

export type Attempt = Omit<Delivery, 'id'>;

export const WebhookDeliveries = new Table<Delivery>('webhook_deliveries', ['id'], {
  id: 'serial',
  webhookId: 'text',
  messageId: 'text',
  event: 'text',
  attemptedAt: 'number',
  durationMs: 'number',
  status: 'number',
  error: 'text',
});

export const readDeliveries = WebhookDeliveries.reader();

/** The webhook may have been deleted while the call was under way. */
export async function logAttempt(tx: Tx, attempt: Attempt): Promise<void> {
  const found = await select(tx, `SELECT id FROM webhooks WHERE id = ?${forUpdate(tx)}`, [attempt.webhookId]);
  if (found.length > 0) await WebhookDeliveries.insert(tx, attempt);
}
