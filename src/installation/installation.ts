import { existsSync } from 'node:fs';
import { insertUser } from '../accounts/create-user.ts';
import { PorticoError } from '../config/errors.ts';
import type { Settings } from '../config/settings-schema.ts';
import { readTextFile } from '../config/text-file.ts';
import type { Database } from '../storage/database.ts';
import { describeDatabase } from '../storage/open-database.ts';
import { randomSecret } from '../storage/secrets.ts';
import { isDuplicate } from '../storage/statements.ts';
import { Table } from '../storage/table.ts';
import { Vault } from '../storage/vault.ts';
import { generateMasterSecret, masterSecretFile, nextMasterSecretFile, readMasterSecret } from './master-secret.ts';

interface InstallationRow {
  id: number;
  /** Everything else is sealed under this key, so that a new master secret means sealing one value again. */
  sealedDataKey: string;
  systemUserId: string;
  createdAt: number;
}

export const Installation = new Table<InstallationRow>('installation', ['id'], {
  id: 'number',
  sealedDataKey: 'text',
  systemUserId: 'text',
  createdAt: 'number',
});

const readInstallation = Installation.reader(['sealedDataKey']);

/** Undefined when the data key was sealed under another secret. */
export function dataKeyUnder(secret: string, sealedDataKey: string): string | undefined {
  try {
    return new Vault(secret).open('data key', sealedDataKey);
  } catch {
    return undefined;
  }
}

async function install(db: Database, settings: Settings): Promise<void> {
  const master = readMasterSecret(settings) ?? generateMasterSecret(settings);
  const sealedDataKey = new Vault(master.value).seal('data key', randomSecret());
  try {
    await db.write(async (tx) => {
      const system = await insertUser(tx, { type: 'system', displayName: 'System' });
      await Installation.insert(tx, { id: 1, sealedDataKey, systemUserId: system.id, createdAt: Date.now() });
    });
  } catch (error) {
    // Another node was first.
    if (!isDuplicate(error)) throw error;
  }
}

/** Sets up a new database, or proves that the master secret belongs to the existing one. */
export async function openVault(db: Database, settings: Settings): Promise<Vault> {
  const [installation] = await readInstallation(db.read, 'WHERE id = 1');
  if (!installation) {
    await install(db, settings);
    return openVault(db, settings);
  }

  const database = describeDatabase(settings);
  const advice = 'Every node and command needs the secret that the database was created with, or last rotated to.';
  const master = readMasterSecret(settings);
  if (!master) {
    const message = `The master secret for ${database} is missing: restore ${masterSecretFile(settings)} or set master_secret.`;
    throw new PorticoError('cannot_start', `${message} ${advice}`);
  }
  const dataKey = dataKeyUnder(master.value, installation.sealedDataKey);
  if (dataKey !== undefined) return new Vault(dataKey);

  // A rotation that stopped before its commit leaves this file too, and then it must not replace the secret.
  const next = nextMasterSecretFile(settings);
  const cutShort =
    existsSync(next) && dataKeyUnder(readTextFile(next).trim(), installation.sealedDataKey) !== undefined;
  const remedy = cutShort ? `A rotation was cut short: move ${next} to ${masterSecretFile(settings)}.` : advice;
  throw new PorticoError('cannot_start', `The master secret in ${master.source} is wrong for ${database}. ${remedy}`);
}
