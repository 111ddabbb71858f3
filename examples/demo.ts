// `npm run demo`: Portico on throwaway data, beside the example app.
import { spawn, type ChildProcess } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { stringify } from 'yaml';

const PORTICO = join(import.meta.dirname, '../src/cli/main.ts');
const APP = join(import.meta.dirname, 'web-app/main.ts');
const STOP_WITH_PARENT = join(import.meta.dirname, '../bin/stop-with-parent.js');
const LOGIN = 'demo';

// A PORTICO_DATABASE_URL left in the shell must not lead the demo to real data.
const environment = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('PORTICO_')));
const stopping = new AbortController();
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => stopping.abort());

const folder = mkdtempSync(join(tmpdir(), 'portico-demo-'));
const exits: Promise<unknown>[] = [];

async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

/** Detached, so that Ctrl-C reaches only the demo, which then stops what it started. */
function start(args: string[], variables: Record<string, string> = {}): ChildProcess {
  stopping.signal.throwIfAborted();
  const child = spawn(process.execPath, ['--require', STOP_WITH_PARENT, ...args], {
    cwd: folder,
    env: { ...environment, ...variables },
    stdio: ['pipe', 'pipe', 'inherit', 'ipc'],
    detached: true,
  });
  stopping.signal.addEventListener('abort', () => child.kill());
  exits.push(once(child, 'exit'));
  return child;
}

async function addUser(password: string): Promise<void> {
  const details = ['--name', 'Demo User', '--email', 'demo@example.com', '--admin', '--password-stdin'];
  const child = start([PORTICO, 'user', 'add', LOGIN, ...details]);
  // A command that ends before it reads is reported by its exit code.
  child.stdin?.on('error', () => {}).end(password);
  const [code] = await once(child, 'exit');
  if (code !== 0) throw new Error('The demo user could not be added.');
}

/** Resolves once the server says that it runs. If it ends, then or later, so does the demo. */
function serve(name: string, child: ChildProcess): Promise<void> {
  return new Promise((resolve, reject) => {
    createInterface(child.stdout!).on('line', (line) =>
      line.includes(' is running at ') ? resolve() : console.log(line),
    );
    child.on('exit', () => {
      const error = new Error(`${name} stopped unexpectedly.`);
      fail(error);
      reject(error);
    });
  });
}

function fail(error: unknown): void {
  if (stopping.signal.aborted) return;
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
  stopping.abort();
}

async function runDemo(): Promise<void> {
  const [port, appPort] = await freePorts(2);
  // Two host names, so that the browser treats them as two sites and keeps their cookies apart.
  const [issuer, appUrl] = [`http://localhost:${port}`, `http://127.0.0.1:${appPort}`];
  const [password, secret] = [randomBytes(6).toString('hex'), randomBytes(32).toString('base64url')];
  const client = {
    client_id: 'example',
    client_name: 'Example app',
    client_secret: secret,
    redirect_uris: [`${appUrl}/callback`],
    post_logout_redirect_uris: [`${appUrl}/`],
    grant_types: ['authorization_code', 'refresh_token'],
  };
  writeFileSync(join(folder, 'portico.yaml'), stringify({ port, log: { level: 'warn' }, clients: [client] }));

  await addUser(password);
  await serve('Portico', start([PORTICO, 'serve']));
  const variables = { ISSUER: issuer, CLIENT_ID: client.client_id, CLIENT_SECRET: secret };
  await serve('The example app', start([APP], { ...variables, PORT: String(appPort), APP_URL: appUrl }));

  console.log(`
Open ${appUrl} and click "Sign in".

  Login:     ${LOGIN}
  Password:  ${password}

Portico is at ${issuer}, with its settings and data in ${folder}
Ctrl-C stops both and deletes that folder.`);
}

await runDemo().catch(fail);
await Promise.allSettled(exits);
rmSync(folder, { recursive: true, force: true });
