import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import mysql from 'mysql2';
import { DataSource, type QueryRunner } from 'typeorm';
import { PorticoError, systemCodeOf } from '../config/errors.ts';
import { STRICT_FILTERS, type Database, type Tx } from './database.ts';
import type { Schema } from './sqlite.ts';

const DEADLOCK_ATTEMPTS = 8;
const SCHEMA_LOCK_SECONDS = 600;

// Whatever the server's defaults are: a lax sql_mode would cut a long key short, and so make two keys one.
const SESSION_SETUP = [
  "SET SESSION sql_mode = 'STRICT_ALL_TABLES,NO_ENGINE_SUBSTITUTION'",
  'SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED',
];

function createPool(options: mysql.PoolOptions): mysql.Pool {
  const pool = mysql.createPool(options);
  pool.on('connection', (connection) => {
    for (const sql of SESSION_SETUP) {
      connection.query(sql, (error) => {
        if (error) connection.destroy();
      });
    }
  });
  return pool;
}

async function transact<T>(source: DataSource, work: (tx: Tx) => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt += 1) {
    try {
      return await source.transaction((manager) => work(manager as Tx));
    } catch (error) {
      if (systemCodeOf(error) !== 'ER_LOCK_DEADLOCK' || attempt === DEADLOCK_ATTEMPTS) throw error;
      await sleep(Math.random() * 2 ** attempt);
    }
  }
}

async function changeSchema(source: DataSource, work: (runner: QueryRunner) => Promise<void>): Promise<void> {
  const lockName = "LEFT(CONCAT('portico:', DATABASE()), 64)";
  const runner = source.createQueryRunner();
  try {
    const [lock]: { held: number }[] = await runner.query(`SELECT GET_LOCK(${lockName}, ?) AS held`, [
      SCHEMA_LOCK_SECONDS,
    ]);
    if (lock?.held !== 1) throw new PorticoError('cannot_start', 'Another node is still migrating the database.');
    try {
      await work(runner);
    } finally {
      await runner.query(`SELECT RELEASE_LOCK(${lockName})`);
    }
  } finally {
    await runner.release();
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
