import type { MigrationInterface, QueryRunner } from 'typeorm';
import { counter, createTables, exact, flag, forwardOnly, text, time } from './table-definition.ts';

export class Upstreams1797724800003 implements MigrationInterface {
  readonly down = forwardOnly;

  up(runner: QueryRunner): Promise<void> {
    const word = exact(64);
    const columns = {
      id: word,
      origin: word,
      type: word,
      disabled: flag,
      sealed_definition: text,
      version: counter,
      created_at: time,
      updated_at: time,
    };
    return createTables(runner, { upstreams: { columns, key: 'id' } });
  }
}
