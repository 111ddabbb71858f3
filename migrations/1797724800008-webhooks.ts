import type { MigrationInterface, QueryRunner } from 'typeorm';
import {
  counter,
  createTables,
  exact,
  flag,
  forwardOnly,
  number,
  optional,
  serial,
  text,
  time,
  uuid,
  type TableDefinition,
} from './table-definition.ts';

const TABLES: Record<string, TableDefinition> = {
  webhooks: {
    columns: {
      id: uuid,
      name: text,
      url: text,
      events: text,
      disabled: flag,
      sealed_secret: text,
      sealed_old_secret: optional(text),
      old_secret_until: optional(time),
      version: counter,
      created_at: time,
      updated_at: time,
    },
    key: 'id',
  },
  webhook_deliveries: {
    columns: {
      id: serial,
      webhook_id: uuid,
      message_id: exact(64),
      event: exact(64),
      attempted_at: time,
      duration_ms: number,
      status: optional(number),
      error: optional(text),
    },
    key: 'id',
    indexes: ['webhook_id id'],
    belongsTo: { webhook_id: 'webhooks' },
  },
};

export class Webhooks1797724800008 implements MigrationInterface {
  readonly down = forwardOnly;

  up(runner: QueryRunner): Promise<void> {
    return createTables(runner, TABLES);
  }
}
