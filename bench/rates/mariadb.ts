import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { freePort } from '../../test/support/ports.ts';
import { executablesNamed, programPath } from '../../test/support/programs.ts';
import { startServerProcess } from '../../test/support/server-process.ts';

/** MariaDB with its own defaults. The server of the tests never flushes a commit, which would flatter the figures. */
export async function startDurableMariadb(folder: string, cleanUp: AsyncDisposableStack): Promise<string> {
  const [port, password, grants] = [await freePort(), randomUUID(), join(folder, 'grants.sql')];
  writeFileSync(
    grants,
    `CREATE DATABASE portico;\nGRANT ALL ON portico.* TO portico@'127.0.0.1' IDENTIFIED BY '${password}';\n`,
  );
  const common = ['--no-defaults', `--datadir=${join(folder, 'mariadb')}`, '--skip-name-resolve'];
  const [installDb = 'mariadb-install-db'] = executablesNamed('mariadb-install-db');
  execFileSync(installDb, [...common, '--skip-test-db'], { stdio: 'pipe', env: { ...process.env, TMPDIR: folder } });

  const listening = ['--bind-address=127.0.0.1', `--port=${port}`, `--socket=${join(folder, 'socket')}`];
  const command = [programPath('mariadb'), ...common, ...listening, `--init-file=${grants}`];
  const server = await startServerProcess([...command, `--user=${userInfo().username}`], port, { TMPDIR: folder });
  cleanUp.defer(server.stop);
  return `mysql://portico:${password}@127.0.0.1:${port}/portico`;
}
