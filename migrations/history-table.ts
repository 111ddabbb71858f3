import type { QueryRunner } from 'typeorm';
import { createTables, serial, text, time } from './table-definition.ts';

/** Where TypeORM lists the migrations that have run. Left to TypeORM, it would get the server's character set. */
export function createHistoryTable(runner: QueryRunner): Promise<void> {
  return createTables(runner, { migrations: { columns: { id: serial, timestamp: time, name: text }, key: 'id' } });
}
