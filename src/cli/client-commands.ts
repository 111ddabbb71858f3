import type { Command } from 'commander';
import * as clients from '../admin/clients/client-operations.ts';
import { collect, fieldsFrom, managing, reportList, reportRecord, type Desk } from './managing.ts';
import { report, type Reporting } from './output.ts';

interface AddOptions extends Reporting {
  name?: string;
  redirectUri?: string[];
  grant?: string[];
  public?: boolean;
}

function withSecret(done: string, { client_secret }: { client_secret?: string }): string {
  return client_secret ? `${done} Its secret is shown this once:\n${client_secret}` : done;
}

async function add({ run, args: [client_id, ...fields] }: Desk, options: AddOptions): Promise<void> {
  const given = {
    client_name: options.name,
    redirect_uris: options.redirectUri,
    grant_types: options.grant,
    token_endpoint_auth_method: options.public ? 'none' : undefined,
  };
  const client = await run(clients.create, { body: { client_id, ...given, ...fieldsFrom(fields) } });
  report(options, client, withSecret(`Added the client ${client.client_id}.`, client));
}

export function addClientCommands(program: Command): void {
  const parent = program.command('client').description('manage clients, other than those of the settings');

  managing(parent, 'add <id> [fields...]', 'add a client; further fields as key=text or key:=JSON', add)
    .option('--name <name>', 'shown on the sign-in and consent pages')
    .option('--redirect-uri <uri>', 'may be repeated', collect)
    .option('--grant <type>', 'may be repeated (default: authorization_code)', collect)
    .option('--public', 'a browser or native app, with no secret');

  managing(parent, 'list', 'list clients', async ({ all }, options) => {
    const columns = ['client_id', 'client_name', 'grant_types', 'origin', 'disabled'];
    reportList(
      options,
      await all(clients.list),
      columns,
      'There are no clients yet. Add one with: portico client add ID --redirect-uri URI',
    );
  });

  managing(parent, 'show <id>', 'show a client', async ({ run, args: [id = ''] }, options) =>
    reportRecord(options, await run(clients.get, { params: { id } })),
  );

  managing(
    parent,
    'set <id> <fields...>',
    'change fields, each as key=text or key:=JSON',
    async ({ run, args: [id = '', ...fields] }, options) => {
      const client = await run(clients.update, { params: { id }, body: fieldsFrom(fields) });
      report(options, client, withSecret(`Changed the client ${id}.`, client));
    },
  );

  managing<Reporting & { overlap: string }>(
    parent,
    'rotate-secret <id>',
    "replace a client's secret",
    async ({ run, args: [id = ''] }, options) => {
      const client = await run(clients.rotateSecret, { params: { id }, body: { overlap: options.overlap } });
      report(options, client, withSecret(`The old secret of ${id} works for ${options.overlap} more.`, client));
    },
  ).option('--overlap <duration>', 'how long the old one goes on working', '1d');

  managing(
    parent,
    'remove <id>',
    'delete a client, with its tokens and consents',
    async ({ run, args: [id = ''] }, options) => {
      await run(clients.remove, { params: { id } });
      report(options, { client_id: id }, `Deleted the client ${id}.`);
    },
  );
}
