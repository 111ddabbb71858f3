import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { audit, type AuditEvent } from '../audit/audit.ts';
import { PorticoError } from '../config/errors.ts';
import { duration, line, webUrl } from '../config/values.ts';
import type { Store, Tx } from '../storage/database.ts';
import { lockInstallation } from '../storage/installation-lock.ts';
import { condition, readPage } from '../storage/paging.ts';
import { execute, forUpdate } from '../storage/statements.ts';
import { callWebhook } from '../webhooks/call-webhook.ts';
import { readDeliveries, type Attempt } from '../webhooks/delivery-log.ts';
import { kindFor, newMessage } from '../webhooks/queue-event.ts';
import { newSecret, readWebhooks, WEBHOOK_EVENTS, Webhooks, type Webhook } from '../webhooks/webhook.ts';
import { operation, type Call } from './operation.ts';
import { bookkeeping, bookkeepingOf, isoTime, listOf, pageQuery, timeOutput, toList } from './shapes.ts';

/** Each one polls the outbox, and adds a row to the transaction of every event that it asks for. */
const MOST_WEBHOOKS = 20;

const fields = z.strictObject({
  name: line(100),
  url: webUrl.refine((text) => {
    const url = URL.parse(text);
    return !url?.username && !url?.password;
  }, 'must not hold a user name or password'),
  events: z.array(z.enum(WEBHOOK_EVENTS)).min(1, 'must name at least one event').max(WEBHOOK_EVENTS.length),
  disabled: z.boolean(),
});

const shown = z.strictObject({ id: z.uuid(), ...fields.shape, ...bookkeeping });
const webhookShape = shown.meta({ id: 'Webhook' });
const withSecret = shown.extend({ secret: z.string().describe('Shown only here.') }).meta({ id: 'WebhookWithSecret' });

const deliveryShape = z
  .strictObject({
    message_id: z.string().describe('The webhook-id header.'),
    event: z.string(),
    attempted_at: timeOutput,
    duration_ms: z.int(),
    status: z.int().nullable(),
    error: z.string().nullable().describe('Null if it was delivered.'),
  })
  .meta({ id: 'WebhookDelivery' });

function view(webhook: Webhook): z.output<typeof shown> {
  const { id, name, url, events, disabled } = webhook;
  return { id, name, url, events, disabled, ...bookkeepingOf(webhook) };
}

function deliveryView(attempt: Attempt): z.output<typeof deliveryShape> {
  const { messageId, event, attemptedAt, durationMs, status, error } = attempt;
  return { message_id: messageId, event, attempted_at: isoTime(attemptedAt), duration_ms: durationMs, status, error };
}

async function requireWebhook(store: Store, call: Call, lock = ''): Promise<Webhook> {
  const [webhook] = await readWebhooks(store, `WHERE id = ?${lock}`, [call.param('id')]);
  if (!webhook) throw new PorticoError('not_found', 'There is no such webhook.');
  return webhook;
}

async function lockWebhook(tx: Tx, call: Call): Promise<Webhook> {
  const webhook = await requireWebhook(tx, call, forUpdate(tx));
  call.requireVersion(webhook);
  return webhook;
}

/** Names the host alone: the path of such an address is often a secret. */
function record(tx: Tx, call: Call, event: AuditEvent, { id, name, url, events, disabled }: Webhook): Promise<void> {
  return audit(tx, call.caller.actor, event, { webhook_id: id, name, host: new URL(url).host, events, disabled });
}

async function change(tx: Tx, call: Call, event: AuditEvent, changed: Webhook): Promise<Webhook> {
  const webhook = { ...changed, version: changed.version + 1, updatedAt: Date.now() };
  await Webhooks.update(tx, webhook, 'id = ?', [webhook.id]);
  await record(tx, call, event, webhook);
  return webhook;
}

export const list = operation({
  id: 'listWebhooks',
  method: 'GET',
  path: '/webhooks',
  summary: 'List webhooks',
  right: 'admin',
  query: pageQuery,
  response: listOf(webhookShape),
  async run({ db, query }) {
    const order = { by: 'createdAt', tieBreak: 'id' } as const;
    return toList(await readPage(db.read, readWebhooks, { ...query, where: [], order }), view);
  },
});

export const create = operation({
  id: 'createWebhook',
  method: 'POST',
  path: '/webhooks',
  summary: 'Add a webhook, and get its secret',
  right: 'admin',
  body: fields.extend({ disabled: z.boolean().default(false) }),
  response: withSecret,
  creates: true,
  run: (call) =>
    call.db.write(async (tx) => {
      await lockInstallation(tx);
      if ((await readWebhooks(tx, '')).length >= MOST_WEBHOOKS)
        throw new PorticoError('conflict', `There can be ${MOST_WEBHOOKS} webhooks at most. Delete one first.`);
      const [id, now] = [randomUUID(), Date.now()];
      const { secret, sealedSecret } = newSecret(tx.vault, id);
      const secrets = { sealedSecret, sealedOldSecret: null, oldSecretUntil: null };
      const webhook = { ...call.body, ...secrets, id, version: 1, createdAt: now, updatedAt: now };
      await Webhooks.insert(tx, webhook);
      await record(tx, call, 'webhook.created', webhook);
      return { ...view(webhook), secret };
    }),
});

export const get = operation({
  id: 'getWebhook',
  method: 'GET',
  path: '/webhooks/{id}',
  summary: 'Read a webhook',
  right: 'admin',
  response: webhookShape,
  run: async (call) => view(await requireWebhook(call.db.read, call)),
});

export const update = operation({
  id: 'updateWebhook',
  method: 'PATCH',
  path: '/webhooks/{id}',
  summary: 'Change a webhook',
  right: 'admin',
  body: fields.partial(),
  response: webhookShape,
  versioned: true,
  run: (call) =>
    call.db.write(async (tx) => {
      const stored = await lockWebhook(tx, call);
      const { name = stored.name, url = stored.url, events = stored.events, disabled = stored.disabled } = call.body;
      return view(await change(tx, call, 'webhook.updated', { ...stored, name, url, events, disabled }));
    }),
});

export const remove = operation({
  id: 'deleteWebhook',
  method: 'DELETE',
  path: '/webhooks/{id}',
  summary: 'Delete a webhook, its log and what waits for it',
  right: 'admin',
  versioned: true,
  run: (call) =>
    call.db.write(async (tx) => {
      const webhook = await lockWebhook(tx, call);
      await execute(tx, 'DELETE FROM webhooks WHERE id = ?', [webhook.id]);
      await execute(tx, 'DELETE FROM outbox WHERE kind = ?', [kindFor(webhook.id)]);
      await record(tx, call, 'webhook.deleted', webhook);
    }),
});

export const rotateSecret = operation({
  id: 'rotateWebhookSecret',
  method: 'POST',
  path: '/webhooks/{id}/secrets',
  summary: "Replace a webhook's secret",
  right: 'admin',
  body: z.strictObject({
    overlap: duration('0s', '90d').prefault('1d').describe('How long the old secret signs beside the new one.'),
  }),
  response: withSecret,
  versioned: true,
  run: (call) =>
    call.db.write(async (tx) => {
      const stored = await lockWebhook(tx, call);
      const { secret, sealedSecret } = newSecret(tx.vault, stored.id);
      const old = { sealedOldSecret: stored.sealedSecret, oldSecretUntil: Date.now() + call.body.overlap };
      return { ...view(await change(tx, call, 'webhook.secret_rotated', { ...stored, ...old, sealedSecret })), secret };
    }),
});

export const test = operation({
  id: 'testWebhook',
  method: 'POST',
  path: '/webhooks/{id}/test',
  summary: 'Send a webhook one test event now, and say how it went',
  right: 'admin',
  response: deliveryShape,
  async run(call) {
    const webhook = await requireWebhook(call.db.read, call);
    await call.db.write((tx) => record(tx, call, 'webhook.tested', webhook));
    return deliveryView(await callWebhook(call, webhook, newMessage('webhook.tested', { webhook_id: webhook.id })));
  },
});

export const deliveries = operation({
  id: 'listWebhookDeliveries',
  method: 'GET',
  path: '/webhooks/{id}/deliveries',
  summary: 'List the tries to deliver to a webhook, newest first',
  right: 'admin',
  query: pageQuery,
  response: listOf(deliveryShape),
  async run(call) {
    const where = [condition('webhook_id = ?', (await requireWebhook(call.db.read, call)).id)];
    const order = { by: 'id', tieBreak: 'id', descending: true } as const;
    return toList(await readPage(call.db.read, readDeliveries, { ...call.query, where, order }), deliveryView);
  },
});
