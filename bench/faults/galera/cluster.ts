import { execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { createConnection } from 'mysql2/promise';
import { freePort } from '../../../test/support/ports.ts';
import { galeraLibrary, programPath } from '../../../test/support/programs.ts';
import { unprivileged } from '../../../test/support/unprivileged.ts';

// A member is killed when the supervisor's standard input closes, so it goes however the run ends.
const SUPERVISOR = 'exec 3<&0; "$@" & server=$!; (read -r _ <&3; kill -KILL $server) & wait $server; kill $!';
const SMALL = ['--innodb-buffer-pool-size=32M', '--innodb-log-file-size=8M', '--innodb-use-native-aio=0'];
const UNSYNCED = ['--innodb-flush-log-at-trx-commit=0', '--innodb-file-per-table=0', '--debug-no-sync'];

export interface Member {
  /** Names no database. */
  url: string;
  kill(): Promise<void>;
  /** Starts it on the data and ports that it had, and waits until it has caught up. */
  start(): Promise<void>;
}

export async function query(url: string, sql: string): Promise<Record<string, unknown>[]> {
  const connection = await createConnection(url);
  try {
    return (await connection.query(sql))[0] as Record<string, unknown>[];
  } finally {
    await connection.end();
  }
}

/** Has a member drop its connections to the others, or take them up again. Its clients still reach it. */
export async function isolate({ url }: Member, isolated: boolean): Promise<void> {
  await query(url, `SET GLOBAL wsrep_provider_options = 'gmcast.isolate=${Number(isolated)}'`);
}

/** Three members on loopback. The second and third join by rsync. */
export class Cluster {
  readonly members: Member[] = [];
  readonly #directory = mkdtempSync(join(tmpdir(), 'portico-galera-'));
  readonly #password = randomBytes(16).toString('hex');

  async start(): Promise<void> {
    const seed = join(this.#directory, 'seed');
    const account = join(this.#directory, 'account.sql');
    writeFileSync(
      account,
      `FLUSH PRIVILEGES;\nGRANT ALL ON *.* TO portico@'127.0.0.1' IDENTIFIED BY '${this.#password}';\n`,
    );
    await promisify(execFile)(
      'mariadb-install-db',
      [
        '--no-defaults',
        `--datadir=${seed}`,
        '--skip-test-db',
        '--skip-name-resolve',
        `--extra-file=${account}`,
        ...SMALL,
        '--debug-no-sync',
      ],
      { env: { ...process.env, TMPDIR: this.#directory } },
    );
    chmodSync(this.#directory, 0o711);
    const first = await this.#startMember([], seed);
    await this.#startMember([first, await this.#startMember([first])]);
  }

  async stop(): Promise<void> {
    await Promise.all(this.members.map((member) => member.kill()));
    rmSync(this.#directory, { recursive: true, force: true });
  }

  /** Returns the port on which other members reach it. */
  async #startMember(peers: number[], seed?: string): Promise<number> {
    const groupPort = await freePort();
    const [home, port] = [join(this.#directory, String(groupPort)), await freePort()];
    mkdirSync(home);
    if (seed) renameSync(seed, join(home, 'data'));
    else mkdirSync(join(home, 'data'));
    const provider = [
      `gmcast.listen_addr=tcp://127.0.0.1:${groupPort}`,
      `ist.recv_addr=127.0.0.1:${await freePort()}`,
      'gcache.size=32M',
    ];
    const options = [
      '--no-defaults',
      `--datadir=${join(home, 'data')}`,
      `--socket=${join(home, 'socket')}`,
      `--log-error=${join(home, 'log.err')}`,
      '--bind-address=127.0.0.1',
      `--port=${port}`,
      '--skip-name-resolve',
      '--binlog-format=ROW',
      '--innodb-autoinc-lock-mode=2',
      '--wsrep-on=ON',
      `--wsrep-provider=${galeraLibrary}`,
      `--wsrep-provider-options=${provider.join(';')}`,
      `--wsrep-cluster-address=gcomm://${peers.map((peer) => `127.0.0.1:${peer}`).join()}`,
      `--wsrep-node-address=127.0.0.1:${groupPort}`,
      `--wsrep-node-name=member-${groupPort}`,
      '--wsrep-sst-method=rsync',
      `--wsrep-sst-receive-address=127.0.0.1:${await freePort()}`,
      ...SMALL,
      ...UNSYNCED,
    ];
    const member = memberAt(home, `mysql://portico:${this.#password}@127.0.0.1:${port}`, options);
    this.members.push(member);
    await member.start();
    return groupPort;
  }
}

function memberAt(home: string, url: string, options: string[]): Member {
  let kill: (() => Promise<void>) | undefined;
  async function start(): Promise<void> {
    const child = spawn('sh', ['-c', SUPERVISOR, 'sh', ...unprivileged(home, [programPath('mariadb'), ...options])], {
      cwd: home,
      detached: true,
      env: { ...process.env, TMPDIR: home },
      stdio: ['pipe', 'ignore', 'ignore'],
    });
    const exited = once(child, 'exit');
    kill = async () => {
      child.stdin.destroy();
      await exited;
    };

    const deadline = performance.now() + 90_000;
    while (!(await isSynced(url))) {
      if (child.exitCode !== null || performance.now() > deadline)
        throw new Error(`A Galera member did not start:\n${readFileSync(join(home, 'log.err'), 'utf8').slice(-4000)}`);
      await sleep(250);
    }
  }
  return { url, start, kill: async () => kill?.() };
}

async function isSynced(url: string): Promise<boolean> {
  const [state] = await query(url, "SHOW STATUS LIKE 'wsrep_local_state_comment'").catch(() => []);
  return state?.Value === 'Synced';
}
