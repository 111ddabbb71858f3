import { Option, type Command } from 'commander';
import { z } from 'zod';
import { createUser } from '../accounts/create-user.ts';
import { setDisabled } from '../accounts/disable-user.ts';
import { primaryEmail } from '../accounts/emails.ts';
import { readUsers, userNamed } from '../accounts/find-user.ts';
import { emailAddress, uniqueName } from '../accounts/names.ts';
import { systemUserId } from '../accounts/system-user.ts';
import { userView } from '../admin/user-view.ts';
import { parseInput } from '../config/problems.ts';
import { line } from '../config/values.ts';
import { unlockUser } from '../credentials/lockout.ts';
import { requireGoodPassword } from '../credentials/password-policy.ts';
import { adoptedPassword, hashedPassword, type StoredPassword } from '../credentials/stored-password.ts';
import { HASH_FORMAT_NAMES } from '../hashing/hash-formats.ts';
import type { Core } from '../installation/core.ts';
import type { Tx } from '../storage/database.ts';
import { OPERATOR, withCore } from './context.ts';
import { remark, report, table, type Reporting } from './output.ts';
import { readSecret } from './read-secret.ts';

interface AddOptions extends Reporting {
  email?: string;
  name?: string;
  admin?: boolean;
  passwordStdin?: boolean;
  hashStdin?: string;
  mustChangePassword?: boolean;
}

const newUser = z.object({ login: uniqueName, email: emailAddress.optional(), name: line(255).optional() });

async function passwordFor(core: Core, login: string, options: AddOptions): Promise<StoredPassword | undefined> {
  if (options.hashStdin) return adoptedPassword(core.vault, options.hashStdin, (await readSecret('Hash')).trim());
  if (!options.passwordStdin) return undefined;
  const password = await readSecret('Password');
  requireGoodPassword(core.settings.passwords, password, [login, options.email]);
  // On Windows, `echo secret | portico` adds one that nobody meant.
  if (password !== password.trim()) remark('The password begins or ends with a space, which counts as part of it.');
  return hashedPassword(core.hasher, password);
}

async function add(core: Core, typedLogin: string, options: AddOptions): Promise<void> {
  const { login, email, name } = parseInput(newUser, { ...options, login: typedLogin });
  const password = await passwordFor(core, login, options);
  const emails = email ? [primaryEmail(email, true)] : [];
  const fields = {
    login,
    emails,
    displayName: name,
    admin: options.admin,
    passwordMustChange: options.mustChangePassword,
    ...password,
  };
  const user = await core.db.write((tx) => createUser(tx, OPERATOR, fields));
  report(options, userView(user), `Added ${login} with the id ${user.id}.`);
  if (!password) remark('This user has no password; --password-stdin gives one.');
}

async function list({ db }: Core, options: Reporting): Promise<void> {
  const users = await readUsers(db.read, 'WHERE id <> ? ORDER BY login_key, id', [await systemUserId(db.read)]);
  const views = users.map(userView);
  const columns = ['login', 'email', 'type', 'state', 'admin', 'id'];
  const rows = [
    columns.map((column) => column.toUpperCase()),
    ...views.map((view) => columns.map((column) => view[column])),
  ];
  report(
    options,
    { data: views, next_cursor: null },
    views.length > 0 ? table(rows) : 'There are no users yet. Add one with: portico user add LOGIN',
  );
}

const CHANGES: [name: string, description: string, done: string, change: (tx: Tx, id: string) => Promise<void>][] = [
  [
    'disable',
    'stop an account, and end its sessions and tokens',
    'Disabled',
    (tx, id) => setDisabled(tx, OPERATOR, id, true),
  ],
  ['enable', 'let a disabled account sign in again', 'Enabled', (tx, id) => setDisabled(tx, OPERATOR, id, false)],
  ['unlock', 'forget failed password attempts', 'Unlocked', (tx, id) => unlockUser(tx, OPERATOR, id)],
];

export function addUserCommands(program: Command): void {
  const users = program.command('user').description('manage users');
  const reporting = (usage: string, description: string): Command =>
    users.command(usage).description(description).option('--json', 'print JSON');

  reporting('add <login>', 'add a person')
    .option('--email <address>', 'their address, which counts as verified')
    .option('--name <name>', 'their display name')
    .option('--admin', 'make them an admin')
    .option('--password-stdin', 'read their password from standard input')
    .addOption(
      new Option('--hash-stdin <format>', "read another system's hash instead")
        .choices(HASH_FORMAT_NAMES)
        .conflicts('passwordStdin'),
    )
    .option('--must-change-password', 'make them choose a new password when they sign in')
    .action((login: string, options: AddOptions, command: Command) =>
      withCore(command, (core) => add(core, login, options)),
    );

  reporting('list', 'list all users').action((options: Reporting, command: Command) =>
    withCore(command, (core) => list(core, options)),
  );

  reporting('show <login>', 'show a user, by login, address or id').action(
    (login: string, options: Reporting, command: Command) =>
      withCore(command, async ({ db }) => {
        const view = userView(await userNamed(db.read, login));
        report(options, view, table(Object.entries(view)));
      }),
  );

  for (const [name, description, done, change] of CHANGES) {
    reporting(`${name} <login>`, description).action((login: string, options: Reporting, command: Command) =>
      withCore(command, async ({ db }) => {
        const { id } = await userNamed(db.read, login);
        await db.write((tx) => change(tx, id));
        report(options, userView(await userNamed(db.read, id)), `${done} ${login}.`);
      }),
    );
  }
}
