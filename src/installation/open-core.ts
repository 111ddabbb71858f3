import type { Logger } from 'pino';
import { UserEmails } from '../accounts/emails.ts';
import { SignInNames } from '../accounts/sign-in-names.ts';
import { Users } from '../accounts/user.ts';
import { AuditEntries } from '../audit/audit.ts';
import { Clients } from '../clients/client.ts';
import { Resources } from '../clients/resources.ts';
import type { Settings } from '../config/settings-schema.ts';
import { createHasher } from '../hashing/hasher.ts';
import { Jobs } from '../jobs/scheduler.ts';
import { Consents } from '../sessions/consents.ts';
import { OneTimeLinks } from '../sessions/one-time-links.ts';
import { ProtocolRecords } from '../sessions/protocol-records.ts';
import { Sessions } from '../sessions/sessions.ts';
import { Budgets } from '../storage/budgets.ts';
import { openDatabase } from '../storage/open-database.ts';
import type { Core } from './core.ts';
import { Installation, openVault } from './installation.ts';
import { SigningKeys } from './signing-keys.ts';

export const TABLES = [
  AuditEntries,
  Budgets,
  Clients,
  Consents,
  Installation,
  Jobs,
  OneTimeLinks,
  ProtocolRecords,
  Resources,
  Sessions,
  SignInNames,
  SigningKeys,
  UserEmails,
  Users,
];

/** Opens the database, migrated and set up. The caller closes `db`. */
export async function openCore(settings: Settings, log: Logger): Promise<Core> {
  const db = await openDatabase(
    settings,
    TABLES.map((table) => table.entity),
  );
  try {
    const vault = await openVault(db, settings);
    const { argon2_memory_mib: memoryMib, argon2_passes: passes } = settings.passwords;
    return { settings, db, vault, hasher: createHasher({ memoryMib, passes }), log };
  } catch (error) {
    await db.close();
    throw error;
  }
}
