import type { Vault } from '../storage/vault.ts';
import type { Client } from './client.ts';

/** The `sub` by which a client knows an account. A pairwise one is the same only within its sector. */
export function subjectFor(vault: Vault, { id, definition }: Client, userId: string): string {
  if (definition.subject_type !== 'pairwise') return userId;
  return vault.sign('pairwise subject', `${userId} ${definition.sector ?? id}`);
}
