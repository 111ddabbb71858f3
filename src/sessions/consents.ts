import { audit, type Actor } from '../audit/audit.ts';
import type { Store, Tx } from '../storage/database.ts';
import { execute, keepExisting, lockRows } from '../storage/statements.ts';
import { Table } from '../storage/table.ts';

export interface Scopes {
  /** Scopes about the account itself, such as `email`. */
  identity: string[];
  /** Scopes by resource identifier. */
  resources: Record<string, string[]>;
}

/** What a person has allowed an app. It outlives sessions and tokens. */
export interface Consent {
  userId: string;
  clientId: string;
  scopes: Scopes;
  createdAt: number;
  updatedAt: number;
}

export const Consents = new Table<Consent>('consents', ['userId', 'clientId'], {
  userId: 'text',
  clientId: 'text',
  scopes: 'json',
  createdAt: 'number',
  updatedAt: 'number',
});

const NO_SCOPES: Scopes = { identity: [], resources: {} };

const BY_KEY = 'user_id = ? AND client_id = ?';
export const readConsents = Consents.reader();

const UPSTREAM_PREFIX = 'upstream ';

/** Consent to an upstream's tokens is kept among the resources. No resource's identifier has a space. */
export function upstreamConsentKey(upstreamId: string): string {
  return UPSTREAM_PREFIX + upstreamId;
}

export function upstreamOfConsentKey(key: string): string | undefined {
  return key.startsWith(UPSTREAM_PREFIX) ? key.slice(UPSTREAM_PREFIX.length) : undefined;
}

function joinScopes(first: Scopes, second: Scopes): Scopes {
  const resources = { ...first.resources };
  for (const [identifier, scopes] of Object.entries(second.resources)) {
    resources[identifier] = [...new Set([...(resources[identifier] ?? []), ...scopes])];
  }
  return { identity: [...new Set([...first.identity, ...second.identity])], resources };
}

export function coversScopes(held: Scopes, wanted: Scopes): boolean {
  return (
    wanted.identity.every((scope) => held.identity.includes(scope)) &&
    Object.entries(wanted.resources).every(([identifier, scopes]) => {
      const granted = held.resources[identifier];
      return granted !== undefined && scopes.every((scope) => granted.includes(scope));
    })
  );
}

export async function consentedScopes(store: Store, userId: string, clientId: string): Promise<Scopes> {
  const [consent] = await readConsents(store, `WHERE ${BY_KEY}`, [userId, clientId]);
  return consent?.scopes ?? NO_SCOPES;
}

/** Reads a consent that cannot be changed or withdrawn until the transaction ends. */
export async function lockConsentedScopes(tx: Tx, userId: string, clientId: string): Promise<Scopes> {
  await lockRows(tx, 'consents', BY_KEY, [userId, clientId]);
  return consentedScopes(tx, userId, clientId);
}

export async function giveConsent(
  tx: Tx,
  actor: Actor,
  userId: string,
  clientId: string,
  added: Scopes,
): Promise<void> {
  const now = Date.now();
  await Consents.insert(
    tx,
    { userId, clientId, scopes: NO_SCOPES, createdAt: now, updatedAt: now },
    keepExisting(tx, 'user_id'),
  );
  const scopes = joinScopes(await lockConsentedScopes(tx, userId, clientId), added);
  await Consents.update(tx, { scopes, updatedAt: now }, BY_KEY, [userId, clientId]);
  await audit(tx, actor, 'consent.given', { userId, clientId, scopes: added.identity, resources: added.resources });
}

/** Also ends the app's grants and tokens for this person, on every device. Returns false if it had neither. */
export async function withdrawConsent(tx: Tx, actor: Actor, userId: string, clientId: string): Promise<boolean> {
  let deleted = 0;
  for (const table of ['consents', 'protocol_records'])
    deleted += await execute(tx, `DELETE FROM ${table} WHERE ${BY_KEY}`, [userId, clientId]);
  if (deleted > 0) await audit(tx, actor, 'consent.withdrawn', { userId, clientId });
  return deleted > 0;
}
