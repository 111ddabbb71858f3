import { existsSync, linkSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, PorticoError, systemCodeOf } from '../config/errors.ts';
import type { Settings } from '../config/settings-schema.ts';
import { readTextFile } from '../config/text-file.ts';
import { randomSecret } from '../storage/secrets.ts';
import { flushFolder } from './durable-files.ts';

type Location = Pick<Settings, 'data_dir' | 'master_secret'>;

export interface MasterSecret {
  value: string;
  /** Where it came from, for messages. */
  source: string;
}

export function masterSecretFile({ data_dir }: Location): string {
  return join(data_dir, 'master.key');
}

/** Holds the new secret while it is being rotated. */
export function nextMasterSecretFile(location: Location): string {
  return `${masterSecretFile(location)}.next`;
}

export function readMasterSecret(location: Location): MasterSecret | undefined {
  if (location.master_secret) return { value: location.master_secret.trim(), source: 'the master_secret setting' };
  const file = masterSecretFile(location);
  if (!existsSync(file)) return undefined;
  const value = readTextFile(file).trim();
  if (value.length < 32)
    throw new PorticoError('cannot_start', `The master secret in ${file} is shorter than 32 characters.`);
  return { value, source: file };
}

/** Processes that start at once end up with the same secret: the file appears whole, and only if there is none. */
export function generateMasterSecret(location: Location): MasterSecret {
  const file = masterSecretFile(location);
  const draft = `${file}.${randomSecret()}`;
  try {
    mkdirSync(location.data_dir, { recursive: true, mode: 0o700 });
    writeFileSync(draft, `${randomSecret()}\n`, { mode: 0o600, flush: true });
    linkSync(draft, file);
    flushFolder(location.data_dir);
  } catch (cause) {
    if (systemCodeOf(cause) !== 'EEXIST' || !existsSync(file)) {
      const message = `Cannot write the master secret to ${file} (data_dir): ${messageOf(cause)}. Or set master_secret.`;
      throw new PorticoError('cannot_start', message, { cause });
    }
  } finally {
    if (existsSync(draft)) rmSync(draft);
  }
  return { value: readTextFile(file).trim(), source: file };
}
