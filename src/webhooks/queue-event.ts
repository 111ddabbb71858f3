import { randomUUID } from 'node:crypto';
import { DAY } from '../config/values.ts';
import { queue, type MessageKind } from '../outbox/outbox.ts';
import type { Tx } from '../storage/database.ts';
import { WEBHOOK_EVENTS, Webhooks } from './webhook.ts';

/** Made once, so that every try carries the same id and the same bytes. */
export interface WebhookMessage {
  id: string;
  event: string;
  body: string;
}

const readSubscriptions = Webhooks.reader(['id', 'events']);

/** The outbox works through each kind apart, so a kind for each webhook keeps a dead one from holding up the rest. */
export function kindFor(webhookId: string): MessageKind {
  return `webhook:${webhookId}`;
}

export function newMessage(event: string, data: object): WebhookMessage {
  const body = JSON.stringify({ type: event, timestamp: new Date().toISOString(), data });
  return { id: `msg_${randomUUID()}`, event, body };
}

export async function queueEvent(tx: Tx, name: string, data: object): Promise<void> {
  const event = WEBHOOK_EVENTS.find((candidate) => candidate === name);
  if (!event) return;
  for (const webhook of await readSubscriptions(tx, 'WHERE disabled = 0')) {
    if (!webhook.events.includes(event)) continue;
    const { id, body } = newMessage(event, data);
    // Not filed under the user, whose purge would take the news of it along.
    await queue(tx, kindFor(webhook.id), { topic: event, values: { id, body } }, { usefulForMs: 3 * DAY });
  }
}
