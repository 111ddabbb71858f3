import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '../../../src/config/package-files.ts';
import { programPath } from '../programs.ts';
import { startServerProcess } from '../server-process.ts';

const PROXIES = {
  nginx: {
    language: 'nginx',
    args: (root, file) => ['-p', root, '-e', 'stderr', '-c', file],
    config: (root, port, site) => `
      daemon off; master_process off; pid ${root}/pid; events {}
      http {
        access_log off;
        ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${root}/${kind};`).join(' ')}
        server { listen 127.0.0.1:${port}; ${site} }
      }`,
  },
  caddy: {
    language: 'caddyfile',
    args: (_root, file) => ['run', '--adapter', 'caddyfile', '--config', file],
    config: (_root, port, site) =>
      `{\nadmin off\nauto_https off\n}\nhttp://127.0.0.1:${port} {\nbind 127.0.0.1\n${site}}\n`,
  },
};

/** Runs the block that docs/forward-auth.md shows for this proxy, with only the ports changed. Returns what stops it. */
export async function startDocumentedProxy(name, ports) {
  const { language, args, config } = PROXIES[name];
  const site = readFileSync(packagePath('docs/forward-auth.md'), 'utf8')
    .split(`\`\`\`${language}\n`)[1]
    .split('```')[0]
    .replaceAll(/:(3000|8080)\b/g, (_all, port) => `:${port === '3000' ? ports.portico : ports.app}`);
  const root = mkdtempSync(join(tmpdir(), `portico-${name}-`));
  const file = join(root, 'config');
  writeFileSync(file, config(root, ports.proxy, site));
  const folders = { XDG_CONFIG_HOME: root, XDG_DATA_HOME: root };
  const server = await startServerProcess([programPath(name), ...args(root, file)], ports.proxy, folders);
  return () => server.stop().finally(() => rmSync(root, { recursive: true, force: true }));
}
