import { existsSync } from 'node:fs';
import { DataSource } from 'typeorm';
import { MIGRATIONS } from '../../migrations/index.ts';
import type { Settings } from '../config/settings-schema.ts';
import type { Database, Store } from './database.ts';
import { describeDatabase } from './open-database.ts';
import { select } from './statements.ts';

export type Inspected = Pick<Database, 'read' | 'close'>;

export type SchemaState = { kind: 'current' | 'older' | 'absent' } | { kind: 'newer'; migration: string };

/** One plain connection to a file that exists. */
export function openSqliteFile(database: string, { readonly = false, timeout = 5000 } = {}): Promise<DataSource> {
  return new DataSource({ type: 'better-sqlite3', database, fileMustExist: true, readonly, timeout }).initialize();
}

/** Opens the database as it is: nothing is created or migrated. */
export async function inspectDatabase(settings: Settings): Promise<Inspected> {
  if (settings.database_url) {
    const { openMysql } = await import('./mysql.ts');
    return openMysql(settings.database_url, settings.database_ca_file, {});
  }
  const file = describeDatabase(settings);
  // A read-only connection leaves behind the log files that it made; a writing one would merge those that it found.
  const source = await openSqliteFile(file, { readonly: existsSync(`${file}-wal`) });
  return { read: source.manager, close: () => source.destroy() };
}

export async function schemaState(store: Store): Promise<SchemaState> {
  const runner = store.dataSource.createQueryRunner();
  if (!(await runner.hasTable('migrations').finally(() => runner.release()))) return { kind: 'absent' };
  const applied = (await select<{ name: unknown }>(store, 'SELECT name FROM migrations')).map(({ name }) =>
    String(name),
  );
  const known = MIGRATIONS.map(({ name }) => name);
  if (!known.some((name) => applied.includes(name))) return { kind: 'absent' };
  const migration = applied.find((name) => !known.includes(name));
  if (migration) return { kind: 'newer', migration };
  return { kind: applied.length < known.length ? 'older' : 'current' };
}

/** The first fault in an SQLite file. The quick check does not compare indexes with their tables. */
export async function sqliteDamage(
  store: Store,
  check: 'quick_check' | 'integrity_check',
): Promise<string | undefined> {
  const [row] = await select<Record<string, string>>(store, `PRAGMA ${check}(1)`);
  return row?.[check] === 'ok' ? undefined : row?.[check]?.replaceAll('\n', ' ');
}
