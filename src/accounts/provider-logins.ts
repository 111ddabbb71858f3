import { Table } from '../storage/table.ts';

/** An account at an upstream, by that upstream's id and its subject, byte for byte. */
export interface ProviderLogin {
  upstreamId: string;
  subject: string;
  userId: string;
  sealedTokens: string | null;
  createdAt: number;
  lastUsedAt: number | null;
}

export const ProviderLogins = new Table<ProviderLogin>('provider_logins', ['upstreamId', 'subject'], {
  upstreamId: 'text',
  subject: 'text',
  userId: 'text',
  sealedTokens: 'text',
  createdAt: 'number',
  lastUsedAt: 'number',
});

export const readProviderLogins = ProviderLogins.reader();
