import type { MigrationInterface, QueryRunner } from 'typeorm';
import { createTables, exact, forwardOnly, optional, serial, text, time } from './table-definition.ts';

export class ProtocolErrors1797724800010 implements MigrationInterface {
  readonly down = forwardOnly;

  up(runner: QueryRunner): Promise<void> {
    return createTables(runner, {
      protocol_errors: {
        columns: {
          id: serial,
          client_id: exact(255),
          endpoint: text,
          error: text,
          detail: optional(text),
          sent: optional(text),
          created_at: time,
          expires_at: time,
        },
        key: 'id',
        indexes: ['client_id id', 'expires_at'],
        belongsTo: { client_id: 'clients' },
      },
    });
  }
}
