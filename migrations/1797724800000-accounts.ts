import type { MigrationInterface, QueryRunner } from 'typeorm';
import {
  counter,
  createTables,
  digest,
  exact,
  flag,
  forwardOnly,
  number,
  optional,
  text,
  time,
  uuid,
  type TableDefinition,
} from './table-definition.ts';

/** A name with letter case and Unicode form folded away: 255 characters of up to four bytes. */
const folded = exact(1020);
const word = exact(64);

const TABLES: Record<string, TableDefinition> = {
  domains: {
    columns: {
      id: uuid,
      name: text,
      name_key: folded,
      description: optional(text),
      upstream_id: optional(word),
      local_passwords: flag,
      version: counter,
      created_at: time,
      updated_at: time,
    },
    key: 'id',
    unique: ['name_key'],
  },
  mail_domains: {
    columns: { name: folded, domain_id: uuid },
    key: 'name',
    indexes: ['domain_id'],
    belongsTo: { domain_id: 'domains' },
  },
  users: {
    columns: {
      id: uuid,
      type: word,
      login: optional(text),
      login_key: folded,
      reference: optional(exact(1020)),
      shortname: optional(text),
      shortname_key: optional(folded),
      source_system: optional(word),
      source_id: optional(exact(1020)),
      import_mark: optional(word),
      email: optional(text),
      email_key: folded,
      email_verified: flag,
      phone: optional(exact(16)),
      phone_verified: flag,

      disabled: flag,
      awaiting_approval: flag,
      valid_from: optional(time),
      valid_to: optional(time),
      expires_at: optional(time),
      expiry_warned_at: optional(time),
      removed_at: optional(time),
      locked_until: optional(time),
      failed_attempts: counter,
      access_epoch: counter,
      session_limit: optional(number),
      two_factor: flag,
      windows_account: optional(folded),

      password_hash: optional(text),
      password_format: optional(word),
      password_protection: optional(word),
      password_changed_at: optional(time),
      password_must_change: flag,
      password_max_age_days: optional(number),
      password_archived: flag,
      password_sign_in_disabled: flag,

      domain_id: optional(uuid),
      owner_id: optional(uuid),
      parent_id: optional(uuid),
      admin: flag,
      rights: text,

      version: counter,
      created_at: time,
      updated_at: time,
      last_sign_in_at: optional(time),
      last_seen_at: optional(time),

      name_key: folded,
      given_name: optional(text),
      family_name: optional(text),
      display_name: optional(text),
      names: text,
      picture: optional(text),
      locale: optional(text),
      time_zone: optional(text),
      company: optional(text),
      department: optional(text),
      address: optional(text),

      // The large values come last: SQLite reads a row only as far as it must.
      search_text: text,
      notifications: text,
      notes: optional(text),
      prefs: text,
      attributes: text,
    },
    key: 'id',
    unique: ['reference', 'shortname_key', 'source_system source_id', 'windows_account'],
    indexes: [
      'created_at id',
      'updated_at id',
      'login_key id',
      'email_key id',
      'name_key id',
      'type',
      'admin',
      'owner_id',
    ],
    sparseIndexes: ['domain_id', 'parent_id', 'removed_at', 'valid_to', 'expires_at', 'password_protection'],
    refersTo: { domain_id: 'domains', owner_id: 'users', parent_id: 'users' },
  },
  // Logins and sign-in addresses share one key, so that a typed name can never mean two accounts.
  sign_in_names: {
    columns: { name_key: folded, user_id: uuid },
    key: 'name_key',
    indexes: ['user_id'],
    belongsTo: { user_id: 'users' },
  },
  user_emails: {
    columns: {
      user_id: uuid,
      address_key: folded,
      address: text,
      verified: flag,
      for_sign_in: flag,
      for_mail: flag,
      is_primary: flag,
      intended_primary: flag,
    },
    key: 'user_id address_key',
    indexes: ['address_key'],
    belongsTo: { user_id: 'users' },
  },
  user_labels: {
    columns: { user_id: uuid, label: exact(400) },
    key: 'user_id label',
    indexes: ['label user_id'],
    belongsTo: { user_id: 'users' },
  },
  user_targets: {
    columns: { user_id: uuid, position: number, kind: word, identifier: text, name: optional(text) },
    key: 'user_id position',
    belongsTo: { user_id: 'users' },
  },
  user_groups: {
    columns: {
      id: uuid,
      name: text,
      name_key: folded,
      description: optional(text),
      admin: flag,
      rights: text,
      version: counter,
      created_at: time,
      updated_at: time,
    },
    key: 'id',
    unique: ['name_key'],
  },
  // `assigned_by` is empty for a static membership, else the upstream that assigned it at sign-in.
  group_members: {
    columns: { user_id: uuid, group_id: uuid, assigned_by: word },
    key: 'user_id group_id assigned_by',
    indexes: ['group_id user_id'],
    belongsTo: { user_id: 'users', group_id: 'user_groups' },
  },
  // Who (a user or a group) may do what to whom (a user, or everyone in a group or domain).
  access_entries: {
    columns: {
      target_id: uuid,
      holder_id: uuid,
      target_kind: word,
      holder_kind: word,
      may_read: flag,
      may_write: flag,
      may_delete: flag,
    },
    key: 'target_id holder_id',
    indexes: ['holder_id'],
  },
  delegates: {
    columns: { user_id: uuid, delegate_id: uuid, created_at: time },
    key: 'user_id delegate_id',
    indexes: ['delegate_id'],
    belongsTo: { user_id: 'users', delegate_id: 'users' },
  },
  purge_marks: { columns: { digest }, key: 'digest' },
  // `lookup` finds a passkey or recovery code; `last_step` is the counter that makes each use single.
  factors: {
    columns: {
      id: uuid,
      user_id: uuid,
      kind: word,
      name: optional(text),
      lookup: optional(digest),
      sealed_data: optional(text),
      last_step: counter,
      created_at: time,
      last_used_at: optional(time),
    },
    key: 'id',
    unique: ['lookup'],
    indexes: ['user_id'],
    belongsTo: { user_id: 'users' },
  },
  access_keys: {
    columns: {
      id: uuid,
      user_id: uuid,
      secret_digest: digest,
      hint: word,
      name: text,
      scopes: text,
      created_at: time,
      expires_at: optional(time),
      last_used_at: optional(time),
      revoked_at: optional(time),
    },
    key: 'id',
    unique: ['secret_digest'],
    indexes: ['user_id created_at'],
    belongsTo: { user_id: 'users' },
  },
  provider_logins: {
    columns: {
      upstream_id: word,
      subject: exact(1020),
      user_id: uuid,
      sealed_tokens: optional(text),
      created_at: time,
      last_used_at: optional(time),
    },
    key: 'upstream_id subject',
    indexes: ['user_id'],
    belongsTo: { user_id: 'users' },
  },
};

export class Accounts1797724800000 implements MigrationInterface {
  readonly down = forwardOnly;

  up(runner: QueryRunner): Promise<void> {
    return createTables(runner, TABLES);
  }
}
