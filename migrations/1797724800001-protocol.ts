import type { MigrationInterface, QueryRunner } from 'typeorm';
import {
  counter,
  createTables,
  digest,
  exact,
  forwardOnly,
  number,
  optional,
  serial,
  text,
  time,
  uuid,
  type TableDefinition,
} from './table-definition.ts';

const word = exact(64);
const clientId = exact(255);

const TABLES: Record<string, TableDefinition> = {
  installation: {
    columns: { id: number, sealed_data_key: text, system_user_id: uuid, created_at: time, lock_count: counter },
    key: 'id',
  },
  signing_keys: {
    columns: { id: word, alg: word, sealed_jwk: text, created_at: time, signs_from: time },
    key: 'id',
  },
  clients: {
    columns: {
      id: clientId,
      origin: word,
      definition: text,
      secrets: text,
      application_user_id: optional(uuid),
      version: counter,
      created_at: time,
      updated_at: time,
    },
    key: 'id',
    indexes: ['application_user_id'],
    refersTo: { application_user_id: 'users' },
  },
  resources: {
    columns: { id: exact(500), origin: word, definition: text, version: counter, created_at: time, updated_at: time },
    key: 'id',
  },
  consents: {
    columns: {
      user_id: uuid,
      client_id: clientId,
      scopes: text,
      created_at: time,
      updated_at: time,
      lock_count: counter,
    },
    key: 'user_id client_id',
    indexes: ['client_id'],
    belongsTo: { user_id: 'users', client_id: 'clients' },
  },
  sessions: {
    columns: {
      id: word,
      user_id: uuid,
      delegate_id: optional(uuid),
      methods: text,
      ip: optional(word),
      user_agent: optional(text),
      created_at: time,
      signed_in_at: time,
      last_used_at: time,
      expires_at: time,
    },
    key: 'id',
    indexes: ['user_id created_at', 'expires_at'],
    sparseIndexes: ['delegate_id'],
    belongsTo: { user_id: 'users' },
  },
  protocol_records: {
    columns: {
      model: word,
      id_digest: digest,
      user_id: optional(uuid),
      client_id: optional(clientId),
      grant_id: optional(word),
      session_id: optional(word),
      delegate_id: optional(uuid),
      user_code_digest: optional(digest),
      consumed_at: optional(time),
      expires_at: optional(time),
      payload: text,
    },
    key: 'model id_digest',
    indexes: ['expires_at'],
    sparseIndexes: ['user_id', 'client_id', 'grant_id', 'session_id model', 'delegate_id', 'user_code_digest model'],
  },
  one_time_links: {
    columns: { secret_digest: digest, purpose: word, user_id: optional(uuid), details: text, expires_at: time },
    key: 'secret_digest',
    indexes: ['user_id', 'purpose', 'expires_at'],
    belongsTo: { user_id: 'users' },
  },
  budgets: {
    columns: { id: exact(255), used: counter, expires_at: time },
    key: 'id',
    indexes: ['expires_at'],
  },
  jobs: {
    columns: { id: word, due_at: time },
    key: 'id',
  },
  // No foreign keys: an entry outlives the accounts and clients it names.
  audit_entries: {
    columns: {
      id: serial,
      occurred_at: time,
      event: word,
      via: word,
      actor_id: optional(uuid),
      user_id: optional(uuid),
      client_id: optional(clientId),
      ip: optional(word),
      request_id: optional(word),
      details: text,
    },
    key: 'id',
    indexes: ['occurred_at', 'event id'],
    sparseIndexes: ['user_id id', 'actor_id id', 'client_id id'],
  },
};

export class Protocol1797724800001 implements MigrationInterface {
  readonly down = forwardOnly;

  up(runner: QueryRunner): Promise<void> {
    return createTables(runner, TABLES);
  }
}
