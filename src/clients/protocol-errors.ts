import { isDeepStrictEqual } from 'node:util';
import { DAY, MINUTE } from '../config/values.ts';
import type { Store, Tx } from '../storage/database.ts';
import { execute } from '../storage/statements.ts';
import { Table } from '../storage/table.ts';
import { findClient } from './client.ts';

export const KEPT_PER_CLIENT = 20;
export const WRITES_PER_CLIENT = 10;
const WRITES_IN_ALL = 120;
const KEPT_FOR_MS = 7 * DAY;

/** A refused request that named a client. Anyone can send one, so none of this is known to come from that client. */
export interface ProtocolError {
  clientId: string;
  endpoint: string;
  error: string;
  detail: string | null;
  /** The redirect address, if that was what was wrong. */
  sent: string | null;
}

type Row = ProtocolError & { id: number; createdAt: number; expiresAt: number };

export const ProtocolErrors = new Table<Row>('protocol_errors', ['id'], {
  id: 'serial',
  clientId: 'text',
  endpoint: 'text',
  error: 'text',
  detail: 'text',
  sent: 'text',
  createdAt: 'number',
  expiresAt: 'number',
});
const readErrors = ProtocolErrors.reader();

/** Newest first. */
export function protocolErrorsOf(store: Store, clientId: string): Promise<Row[]> {
  return readErrors(store, 'WHERE client_id = ? AND expires_at > ? ORDER BY id DESC', [clientId, Date.now()]);
}

export async function storeProtocolError(tx: Tx, error: ProtocolError): Promise<void> {
  const { clientId } = error;
  if (!(await findClient(tx, clientId))) return;
  const now = Date.now();
  await ProtocolErrors.insert(tx, { ...error, createdAt: now, expiresAt: now + KEPT_FOR_MS });
  const surplus = (await protocolErrorsOf(tx, clientId))[KEPT_PER_CLIENT];
  if (surplus) await execute(tx, 'DELETE FROM protocol_errors WHERE client_id = ? AND id <= ?', [clientId, surplus.id]);
}

/** What one node may store in a minute. It is counted in memory, since writes are what it is there to save. */
export class ErrorAllowance {
  #since = 0;
  #taken: ProtocolError[] = [];

  take(error: ProtocolError): boolean {
    if (Math.abs(Date.now() - this.#since) >= MINUTE) {
      this.#since = Date.now();
      this.#taken = [];
    }
    const ofClient = this.#taken.filter(({ clientId }) => clientId === error.clientId);
    if (this.#taken.length >= WRITES_IN_ALL || ofClient.length >= WRITES_PER_CLIENT) return false;
    if (ofClient.some((earlier) => isDeepStrictEqual(earlier, error))) return false;
    this.#taken.push(error);
    return true;
  }
}
