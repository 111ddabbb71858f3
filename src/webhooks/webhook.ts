import { randomBytes } from 'node:crypto';
import { Table } from '../storage/table.ts';
import type { Vault } from '../storage/vault.ts';

/** The audit events that a webhook can ask for. */
export const WEBHOOK_EVENTS = [
  'sign_in.succeeded',
  'sign_in.refused',
  'session.ended',
  'consent.given',
  'consent.withdrawn',
  'user.created',
  'user.updated',
  'user.disabled',
  'user.enabled',
  'user.locked',
  'user.unlocked',
  'user.signed_out',
  'user.removed',
  'user.restored',
  'user.purged',
  'user.invited',
  'users.imported',
  'password.changed',
  'factor.added',
  'factor.removed',
  'factor.reset',
  'provider_login.linked',
  'provider_login.unlinked',
  'key.created',
  'key.revoked',
] as const;

export type WebhookEvent = (typeof WEBHOOK_EVENTS)[number];

export const SECRET_PREFIX = 'whsec_';

export interface Webhook {
  id: string;
  name: string;
  url: string;
  events: WebhookEvent[];
  disabled: boolean;
  sealedSecret: string;
  /** After a rotation it signs too, until `oldSecretUntil`. */
  sealedOldSecret: string | null;
  oldSecretUntil: number | null;
  version: number;
  createdAt: number;
  updatedAt: number;
}

export const Webhooks = new Table<Webhook>('webhooks', ['id'], {
  id: 'text',
  name: 'text',
  url: 'text',
  events: 'json',
  disabled: 'flag',
  sealedSecret: 'text',
  sealedOldSecret: 'text',
  oldSecretUntil: 'number',
  version: 'number',
  createdAt: 'number',
  updatedAt: 'number',
});

export const readWebhooks = Webhooks.reader();

export function newSecret(vault: Vault, webhookId: string): { secret: string; sealedSecret: string } {
  const secret = SECRET_PREFIX + randomBytes(32).toString('base64');
  return { secret, sealedSecret: vault.seal('webhook secret', secret, webhookId) };
}

export function secretsInUse(vault: Vault, { id, sealedSecret, sealedOldSecret, oldSecretUntil }: Webhook): string[] {
  const old = sealedOldSecret && Date.now() < (oldSecretUntil ?? 0) ? [sealedOldSecret] : [];
  return [sealedSecret, ...old].map((sealed) => vault.open('webhook secret', sealed, id));
}
