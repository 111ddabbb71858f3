import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { createConnection } from 'mysql2/promise';
import { freePort } from './ports.ts';
import { executablesNamed, programPath } from './programs.ts';

interface Server {
  url: string;
  stop(): Promise<void>;
}

// The server lives as long as the supervisor's standard input is open, so it goes however the test run ends.
const supervisor = `
  directory=$1 install_db=$2; shift 2
  trap '' PIPE
  trap 'rm -rf "$directory"' EXIT
  "$install_db" --no-defaults --datadir="$directory/data" --skip-test-db --skip-name-resolve \\
    --innodb-log-file-size=16M >&2 </dev/null || exit
  "$@" & server=$!
  exec 3<&0
  (read -r _ <&3; kill -KILL $server) & watcher=$!
  wait $server
  kill $watcher
`;

// Unhelpful on purpose: a table that does not state its own character set and collation must fail its tests.
const legacyDefaults = ['--character-set-server=latin1', '--collation-server=latin1_swedish_ci'];

const speedOverDurability = [
  '--innodb-flush-log-at-trx-commit=0',
  '--innodb-doublewrite=0',
  '--innodb-flush-method=nosync',
  '--innodb-file-per-table=0',
  '--innodb-log-file-size=16M',
  '--innodb-use-native-aio=0',
  '--debug-no-sync',
];

let running: Promise<Server> | undefined;
let databaseCount = 0;

/** Starts this run's server on the first call. The URL names no database, and its user holds every privilege. */
export async function mariadbUrl(): Promise<string> {
  running ??= startOnFreePort();
  return (await running).url;
}

export async function createMariadbDatabase(): Promise<string> {
  const url = await mariadbUrl();
  const name = `portico_${++databaseCount}`;
  const connection = await createConnection(url);
  try {
    await connection.query(`CREATE DATABASE ${name}`);
  } finally {
    await connection.end();
  }
  return `${url}/${name}`;
}

export async function stopMariadb(): Promise<void> {
  // A failed start has already failed the suite that asked for it.
  const server = await running?.catch(() => undefined);
  running = undefined;
  await server?.stop();
}

async function startOnFreePort(attemptsLeft = 3): Promise<Server> {
  try {
    return await start(await freePort());
  } catch (error) {
    // Another process can take the port while the data directory is being made.
    if (attemptsLeft > 1 && String(error).includes('Bind on TCP/IP port')) return startOnFreePort(attemptsLeft - 1);
    throw error;
  }
}

async function start(port: number): Promise<Server> {
  const mariadbd = programPath('mariadb');
  const [installDb = 'mariadb-install-db'] = executablesNamed('mariadb-install-db');
  const directory = mkdtempSync(join(tmpdir(), 'portico-mariadb-'));
  const password = randomBytes(16).toString('hex');
  writeFileSync(
    join(directory, 'init.sql'),
    `GRANT ALL ON *.* TO portico@'127.0.0.1' IDENTIFIED BY '${password}' WITH GRANT OPTION;\n`,
  );

  const child = spawn('sh', ['-c', supervisor, 'sh', directory, installDb, mariadbd, ...options(directory, port)], {
    detached: true,
    // A starting server deletes the temporary tables it finds, those of other servers included.
    env: { ...process.env, TMPDIR: directory },
    stdio: ['pipe', 'ignore', 'pipe'],
  });
  const closed = once(child, 'close');

  const log: string[] = [];
  await new Promise<void>((resolve, reject) => {
    createInterface(child.stderr).on('line', (line) => {
      log.push(line);
      if (line.includes('ready for connections')) resolve();
    });
    closed.then(() => reject(new Error(`MariaDB did not start:\n${log.join('\n')}`)), reject);
  });

  return {
    url: `mysql://portico:${password}@127.0.0.1:${port}`,
    async stop() {
      child.stdin.destroy();
      await closed;
    },
  };
}

function options(directory: string, port: number): string[] {
  return [
    '--no-defaults',
    `--datadir=${join(directory, 'data')}`,
    `--socket=${join(directory, 'socket')}`,
    `--init-file=${join(directory, 'init.sql')}`,
    '--bind-address=127.0.0.1',
    `--port=${port}`,
    '--skip-name-resolve',
    '--max-connections=500',
    ...(process.getuid?.() === 0 ? ['--user=root'] : []),
    ...legacyDefaults,
    ...speedOverDurability,
  ];
}
