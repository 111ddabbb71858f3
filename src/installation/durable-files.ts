import { closeSync, fsyncSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { randomSecret } from '../storage/secrets.ts';

/** An empty private file beside `file`, to be renamed once it is whole. */
export function createDraft(file: string): string {
  const draft = `${file}.${randomSecret().slice(0, 8)}.part`;
  writeFileSync(draft, '', { flag: 'wx', mode: 0o600 });
  return draft;
}

export function removeDraft(draft: string): void {
  for (const suffix of ['', '-journal', '-wal', '-shm']) rmSync(draft + suffix, { force: true });
}

function flush(path: string, flags: 'r' | 'r+'): void {
  const descriptor = openSync(path, flags);
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

export function flushFile(file: string): void {
  flush(file, 'r+');
}

/** Without this, a power cut could keep a file's content and lose its name. */
export function flushFolder(folder: string): void {
  if (process.platform !== 'win32') flush(folder, 'r');
}
