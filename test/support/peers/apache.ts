import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { apacheModules, programPath } from '../programs.ts';
import { startServerProcess } from '../server-process.ts';

const BASE_MODULES = ['mpm_event', 'authn_core', 'authz_core', 'authz_user', 'alias'];

export interface ApacheOptions {
  /** Loopback ports to listen on. */
  ports: number[];
  /** Names without `mod_`. With `ssl`, certificate.pem and key.pem are made for localhost and 127.0.0.1. */
  modules?: string[];
  /** Directives. `${ROOT}` is the server's own folder. */
  config: string;
  /** Content by path within that folder. Documents go under `htdocs/`. */
  files?: Record<string, string>;
}

export interface Apache {
  errorLog(): string;
  stop(): Promise<void>;
}

/** An Apache of its own in a temporary folder, which reads nothing from /etc/apache2. The suite `needs('apache')`. */
export async function startApache(options: ApacheOptions): Promise<Apache> {
  const root = mkdtempSync(join(tmpdir(), 'portico-apache-'));
  const remove = () => rmSync(root, { recursive: true, force: true });
  const errorLog = () => readFileSync(join(root, 'error.log'), 'utf8');
  // Started by root, the workers run as another user, who must be able to read this.
  chmodSync(root, 0o755);
  mkdirSync(join(root, 'htdocs'));
  const files = { ...options.files, 'error.log': '', 'httpd.conf': configuration(root, options) };
  for (const [name, content] of Object.entries(files)) {
    const path = join(root, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
    chmodSync(dirname(path), 0o755);
    chmodSync(path, 0o644);
  }

  try {
    if (options.modules?.includes('ssl')) makeCertificate(root);
    const command = [programPath('apache'), '-f', join(root, 'httpd.conf'), '-DFOREGROUND'];
    const server = await startServerProcess(command, options.ports[0], { no_proxy: '*' });
    return { errorLog, stop: () => server.stop().finally(remove) };
  } catch (error) {
    error.message += errorLog();
    remove();
    throw error;
  }
}

function configuration(root: string, { ports, modules = [], config }: ApacheOptions): string {
  return [
    `Define ROOT "${root}"`,
    'ServerRoot "${ROOT}"',
    'DefaultRuntimeDir "${ROOT}"',
    'DocumentRoot "${ROOT}/htdocs"',
    'PidFile httpd.pid',
    'ErrorLog error.log',
    'ServerName 127.0.0.1',
    ...[...BASE_MODULES, ...modules].map((name) => `LoadModule ${name}_module ${apacheModules}/mod_${name}.so`),
    ...ports.map((port) => `Listen 127.0.0.1:${port}`),
    ...(process.getuid?.() === 0 ? ['User #65534', 'Group #65534'] : []),
    'StartServers 1',
    'Redirect 204 /favicon.ico',
    config,
  ].join('\n');
}

function makeCertificate(root: string): void {
  const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', 'key.pem'];
  const names = ['-subj', '/CN=localhost', '-addext', 'subjectAltName=DNS:localhost,IP:127.0.0.1'];
  execFileSync('openssl', ['req', '-x509', '-days', '1', ...key, ...names, '-out', 'certificate.pem'], {
    cwd: root,
    stdio: 'pipe',
  });
  chmodSync(join(root, 'certificate.pem'), 0o644);
}
