import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { packagePath } from '../../src/config/package-files.ts';

/** In a `describe` body: gives each test an empty folder holding copies of the named parts of this package. */
export function scratchPackage(...parts: string[]) {
  let root = '';

  beforeEach(() => {
    root = mkdtempSync(join(tmpdir(), 'portico-package-'));
    for (const part of parts) cpSync(packagePath(part), join(root, part), { recursive: true });
  });
  afterEach(() => rmSync(root, { recursive: true, force: true }));

  return {
    path: (file = '') => join(root, file),
    write(files: Record<string, string | object>) {
      for (const [file, content] of Object.entries(files)) {
        mkdirSync(dirname(join(root, file)), { recursive: true });
        writeFileSync(join(root, file), typeof content === 'string' ? content : JSON.stringify(content));
      }
    },
  };
}
