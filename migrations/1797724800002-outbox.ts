import type { MigrationInterface, QueryRunner } from 'typeorm';
import {
  counter,
  createTables,
  exact,
  forwardOnly,
  optional,
  serial,
  text,
  time,
  uuid,
  type TableDefinition,
} from './table-definition.ts';

const TABLES: Record<string, TableDefinition> = {
  outbox: {
    columns: {
      id: serial,
      kind: exact(64),
      user_id: optional(uuid),
      sealed_content: text,
      attempts: counter,
      due_at: time,
      expires_at: time,
    },
    key: 'id',
    indexes: ['kind due_at', 'user_id'],
    belongsTo: { user_id: 'users' },
  },
  pictures: {
    columns: { id: uuid, user_id: uuid, media_type: exact(64), base64: text },
    key: 'id',
    unique: ['user_id'],
    belongsTo: { user_id: 'users' },
  },
};

export class Outbox1797724800002 implements MigrationInterface {
  readonly down = forwardOnly;

  up(runner: QueryRunner): Promise<void> {
    return createTables(runner, TABLES);
  }
}
