import type { Store, Tx } from '../storage/database.ts';
import { digest, randomSecret } from '../storage/secrets.ts';
import { execute } from '../storage/statements.ts';
import { Table } from '../storage/table.ts';

export type LinkPurpose = 'first_admin';

export interface OneTimeLink {
  secretDigest: string;
  purpose: LinkPurpose;
  userId: string | null;
  details: Record<string, string>;
  expiresAt: number;
}

export const OneTimeLinks = new Table<OneTimeLink>('one_time_links', ['secretDigest'], {
  secretDigest: 'text',
  purpose: 'text',
  userId: 'text',
  details: 'json',
  expiresAt: 'number',
});

const LIVE = 'WHERE secret_digest = ? AND purpose = ? AND expires_at > ?';
const readLinks = OneTimeLinks.reader();

/** Returns the secret to put in the link. */
export async function createLink(tx: Tx, purpose: LinkPurpose, lifetimeMs: number): Promise<string> {
  const secret = randomSecret();
  await OneTimeLinks.insert(tx, {
    secretDigest: digest(secret),
    purpose,
    details: {},
    expiresAt: Date.now() + lifetimeMs,
  });
  return secret;
}

/** Looks without using the link up, so that opening it in a preview or scanner does no harm. */
export async function findLink(store: Store, purpose: LinkPurpose, secret: string): Promise<OneTimeLink | undefined> {
  const [link] = await readLinks(store, LIVE, [digest(secret), purpose, Date.now()]);
  return link;
}

/** True for exactly one caller. */
export async function useLink(tx: Tx, purpose: LinkPurpose, secret: string): Promise<boolean> {
  return (await execute(tx, `DELETE FROM one_time_links ${LIVE}`, [digest(secret), purpose, Date.now()])) === 1;
}

export async function withdrawLinks(tx: Tx, purpose: LinkPurpose): Promise<void> {
  await execute(tx, 'DELETE FROM one_time_links WHERE purpose = ?', [purpose]);
}
