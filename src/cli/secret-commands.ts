import type { Command } from 'commander';
import { OPERATOR } from '../admin/caller.ts';
import * as signingKeys from '../admin/signing-key-operations.ts';
import { masterSecretFile } from '../installation/master-secret.ts';
import { rotateMasterSecret } from '../installation/rotate-master-secret.ts';
import { withCore } from './context.ts';
import { managing, reportList } from './managing.ts';
import { print, report, type Reporting } from './output.ts';
import { readSecret } from './read-secret.ts';

const COLUMNS = ['kid', 'alg', 'state', 'signs_from', 'published_until'];
const NO_KEYS = 'There are no signing keys before the first start.';

export function addSecretCommands(program: Command): void {
  const keys = program.command('signing-key').description('manage the keys that sign tokens');
  managing(keys, 'list', 'list the signing keys', async ({ all }, options) =>
    reportList(options, await all(signingKeys.list), COLUMNS, NO_KEYS),
  );
  managing(
    keys,
    'rotate',
    'publish new keys, which sign after signing_keys.publish_ahead',
    async ({ run }, options: Reporting & { now?: boolean }) =>
      reportList(options, (await run(signingKeys.rotate, { body: { now: options.now } })).data, COLUMNS, NO_KEYS),
  ).option('--now', 'sign with them within seconds');
  managing(keys, 'withdraw <kid>', 'withdraw a compromised key at once', async ({ run, args: [id = ''] }, options) => {
    await run(signingKeys.withdraw, { params: { id } });
    report(options, { kid: id }, 'Withdrew the key. What it signed is no longer valid.');
    // A kid may begin with a dash.
  }).allowUnknownOption();

  const rotate = program.command('master-secret').description('manage the master secret').command('rotate');
  rotate
    .description('replace the master secret')
    .option('--secret-stdin', 'read the new secret from standard input instead of generating one')
    .action(async ({ secretStdin }: { secretStdin?: boolean }) => {
      const given = secretStdin ? await readSecret('New master secret') : undefined;
      await withCore(rotate, async (core) => {
        await rotateMasterSecret(core, OPERATOR.actor, given);
        const place = core.settings.master_secret
          ? 'Set master_secret to the new secret'
          : `The new secret is in ${masterSecretFile(core.settings)}. Have it`;
        print(`${place} on every node before its next start. Older backups need the old secret.`);
      });
    });
}
