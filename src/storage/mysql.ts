import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { DataSource } from 'typeorm';
import { systemCodeOf } from '../config/errors.ts';
import { STRICT_FILTERS, type Database, type Tx } from './database.ts';
import { createPool } from './mysql-pool.ts';
import { changeSchema } from './mysql-schema-lock.ts';
import type { Schema } from './sqlite.ts';

// Galera reports a conflict between members as a deadlock, and on a busy row one writer can lose many times running.
const DEADLOCK_ATTEMPTS = 40;
const LONGEST_PAUSE_MS = 250;

async function transact<T>(source: DataSource, work: (tx: Tx) => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt += 1) {
    try {
      return await source.transaction((manager) => work(manager as Tx));
    } catch (error) {
      if (systemCodeOf(error) !== 'ER_LOCK_DEADLOCK' || attempt === DEADLOCK_ATTEMPTS) throw error;
      await sleep(Math.random() * Math.min(2 ** attempt, LONGEST_PAUSE_MS));
    }
  }
}

export async function openMysql(address: string, caFile: string | undefined, schema: Schema): Promise<Database> {
  const url = new URL(address);
  if (url.search) throw new Error('it takes no ?options; for TLS set database_ca_file');
  const source = new DataSource({
    type: 'mysql',
    driver: { createPool },
    host: url.hostname.replaceAll(/^\[|\]$/g, ''),
    port: Number(url.port || 3306),
    username: decodeURIComponent(url.username),
    password: decodeURIComponent(url.password),
    database: decodeURIComponent(url.pathname.slice(1)),
    ssl: caFile ? { ca: readFileSync(caFile), verifyIdentity: true } : undefined,
    charset: 'utf8mb4_bin',
    bigNumberStrings: false,
    // SUM would otherwise come back as a string.
    extra: { decimalNumbers: true },
    trace: false,
    poolSize: 16,
    ...schema,
    ...STRICT_FILTERS,
  });
  await source.initialize();
  const underWay = new Set<Promise<unknown>>();
  return {
    engine: 'mysql',
    read: source.manager,
    write(work) {
      const write = transact(source, work).finally(() => underWay.delete(write));
      underWay.add(write);
      return write;
    },
    changeSchema: (work) => changeSchema(source, work),
    async close() {
      while (underWay.size > 0) await Promise.allSettled(underWay);
      await source.destroy();
    },
  };
}
