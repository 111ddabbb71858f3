import type { Command } from 'commander';
import * as keys from '../admin/users/key-operations.ts';
import { durationInMs } from '../config/values.ts';
import { collect, managing, reportList, type Desk } from './managing.ts';
import { remark, report, type Reporting } from './output.ts';

interface CreateOptions extends Reporting {
  name: string;
  scope?: string[];
  expires?: string;
}

function expiryFrom(text: string | undefined): string | undefined {
  const lifetime = durationInMs(text ?? '');
  return new Date(Date.now() + lifetime).toJSON() ?? text;
}

async function create({ run, user, args: [login = ''] }: Desk, options: CreateOptions): Promise<void> {
  const body = { name: options.name, scopes: options.scope ?? ['admin'], expires_at: expiryFrom(options.expires) };
  const created = await run(keys.create, { params: await user(login), body });
  report(options, created, created.key);
  if (process.stderr.isTTY) remark(`This key has the scope ${created.scopes.join(' ')}, and is shown this once.`);
}

export function addKeyCommands(program: Command): void {
  const parent = program.command('key').description('manage access keys');

  managing(parent, 'create <login>', 'create a key, and print only the key', create)
    .requiredOption('--name <name>', 'what it is for')
    .option('--scope <scope>', "may be repeated (default: admin, the API within the owner's rights)", collect)
    .option('--expires <when>', 'a duration such as 90d, or a date');

  managing(parent, 'list <login>', "list a user's keys", async ({ all, user, args: [login = ''] }, options) => {
    const columns = ['id', 'name', 'hint', 'scopes', 'expires_at', 'last_used_at', 'revoked_at'];
    reportList(options, await all(keys.list, { params: await user(login) }), columns, `${login} has no keys.`);
  });

  managing(
    parent,
    'revoke <login> <id>',
    'revoke a key, by the id that `key list` shows',
    async ({ run, user, args: [login = '', key_id = ''] }, options) => {
      await run(keys.revoke, { params: { ...(await user(login)), key_id } });
      report(options, { id: key_id }, 'Revoked the key.');
    },
  );
}
