import type { Tx } from '../storage/database.ts';
import { Table } from '../storage/table.ts';

/** Who is acting, and from where. */
export interface Actor {
  via: 'page' | 'oauth' | 'api' | 'cli' | 'settings' | 'job';
  userId?: string;
  ip?: string;
  requestId?: string;
}

export type AuditEvent =
  | 'sign_in.succeeded'
  | 'sign_in.refused'
  | 'session.ended'
  | 'consent.given'
  | 'consent.denied'
  | 'grant.revoked'
  | 'user.created'
  | 'user.disabled'
  | 'user.enabled'
  | 'user.locked'
  | 'user.unlocked'
  | 'password.changed'
  | 'password.rehashed'
  | 'client.created'
  | 'client.updated'
  | 'client.deleted'
  | 'resource.created'
  | 'resource.updated'
  | 'resource.deleted';

export interface AuditEntry {
  id: number;
  occurredAt: number;
  event: AuditEvent;
  via: Actor['via'];
  actorId: string | null;
  userId: string | null;
  clientId: string | null;
  ip: string | null;
  requestId: string | null;
  details: Record<string, unknown>;
}

export const AuditEntries = new Table<AuditEntry>('audit_entries', ['id'], {
  id: 'serial',
  occurredAt: 'number',
  event: 'text',
  via: 'text',
  actorId: 'text',
  userId: 'text',
  clientId: 'text',
  ip: 'text',
  requestId: 'text',
  details: 'json',
});

/** Whom an event concerns. Everything besides the two ids becomes its details, and must hold no secret. */
export type AuditSubject = { userId?: string | null; clientId?: string | null } & Record<string, unknown>;

/** Takes the transaction of the change itself, so that neither is stored without the other. */
export function audit(
  tx: Tx,
  actor: Actor,
  event: AuditEvent,
  { userId, clientId, ...details }: AuditSubject,
): Promise<void> {
  return AuditEntries.insert(tx, {
    occurredAt: Date.now(),
    event,
    via: actor.via,
    actorId: actor.userId,
    ip: actor.ip,
    requestId: actor.requestId,
    userId,
    clientId,
    details,
  });
}
