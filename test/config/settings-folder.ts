import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { PorticoError } from '../../src/config/errors.ts';
import { loadSettings } from '../../src/config/load-settings.ts';

export function failureOf(action: () => unknown) {
  try {
    action();
  } catch (error) {
    if (error instanceof PorticoError) return error;
    throw error;
  }
  return expect.fail('expected a PorticoError');
}

/** An empty working directory for each test of the calling suite. */
export function settingsFolder() {
  const folder = {
    cwd: '',
    write(name: string, content: string | Uint8Array) {
      const path = join(folder.cwd, name);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, content);
      return path;
    },
    load(yaml: string | Uint8Array, env = {}) {
      folder.write('portico.yaml', yaml);
      return loadSettings({ env, cwd: folder.cwd });
    },
    problems(yaml: string | Uint8Array, env = {}) {
      const error = failureOf(() => folder.load(yaml, env));
      expect(error.code).to.equal('invalid_settings');
      return error.message.replaceAll(join(folder.cwd, 'portico.yaml, '), '').split('\n');
    },
  };
  beforeEach(() => {
    folder.cwd = mkdtempSync(join(tmpdir(), 'portico-settings-'));
  });
  afterEach(() => rmSync(folder.cwd, { recursive: true }));
  return folder;
}

export function serviceWithSecret(secret: string) {
  return `clients:\n  - client_id: job\n    grant_types: [client_credentials]\n    client_secret: ${secret}\n`;
}
