import { resolve } from 'node:path';
import type { Command } from 'commander';
import { OPERATOR } from '../admin/caller.ts';
import { restoreBackup } from '../installation/backup/restore-backup.ts';
import { takeBackup } from '../installation/backup/take-backup.ts';
import { masterSecretFile } from '../installation/master-secret.ts';
import { settingsFor } from './context.ts';
import { print } from './output.ts';

async function backup(file: string, _options: object, command: Command): Promise<void> {
  const settings = settingsFor(command);
  await takeBackup(settings, resolve(file));
  const secret = settings.master_secret ? 'the master_secret setting' : masterSecretFile(settings);
  print(`Wrote ${file}.`);
  print(
    `The master secret is not inside, and the backup cannot be restored without it. Keep a copy of ${secret} in another place.`,
  );
}

async function restore(file: string, _options: object, command: Command): Promise<void> {
  const kept = await restoreBackup(settingsFor(command), OPERATOR.actor, resolve(file));
  print(`Restored ${file}. You can start the server.`);
  if (kept) print(`The previous database is kept as ${kept}.`);
  print('Passwords, accounts, keys and tokens that were changed or revoked since the backup are as they were then.');
}

export function addBackupCommands(program: Command): void {
  program
    .command('backup <file>')
    .description('copy the SQLite database to a new file, even while serving')
    .action(backup);
  program.command('restore <file>').description('replace the SQLite database with a backup').action(restore);
}
