import { systemCodeOf } from '../config/errors.ts';
import { engineOf, type Store, type Tx } from './database.ts';
import { preparedStatements, type Parameter } from './sqlite-statements.ts';

export type { Parameter };

function isParameter(value: unknown): boolean {
  return value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
}

function checked(parameters: Parameter[]): Parameter[] {
  // Both drivers would turn undefined into NULL, and MySQL's would expand an array or object into SQL.
  for (const value of parameters) {
    if (!isParameter(value))
      throw new TypeError('A statement parameter must be a string, a finite number, a boolean or null');
  }
  return parameters;
}

export function select<Row>(store: Store, sql: string, parameters: Parameter[] = []): Promise<Row[]> {
  return store.query<Row[]>(sql, checked(parameters));
}

/** Each row as a list of its values. The columns must have distinct names. */
export async function selectValues(store: Store, sql: string, parameters: Parameter[] = []): Promise<unknown[][]> {
  if (engineOf(store) === 'sqlite') return preparedStatements(store.dataSource).values(sql, checked(parameters));
  return (await select<object>(store, sql, parameters)).map((row) => Object.values(row));
}

export async function exists(store: Store, rows: string, parameters: Parameter[]): Promise<boolean> {
  return (await selectValues(store, `SELECT 1 FROM ${rows} LIMIT 1`, parameters)).length > 0;
}

/** Returns how many rows the statement matched. */
export async function execute(tx: Tx, sql: string, parameters: Parameter[] = []): Promise<number> {
  if (engineOf(tx) === 'sqlite') return preparedStatements(tx.dataSource).changes(sql, checked(parameters));
  const result = await tx.queryRunner.query(sql, checked(parameters), true);
  return result.affected ?? 0;
}

export function isDuplicate(error: unknown): boolean {
  return ['ER_DUP_ENTRY', 'SQLITE_CONSTRAINT_UNIQUE', 'SQLITE_CONSTRAINT_PRIMARYKEY'].includes(systemCodeOf(error));
}

/**
 * Ends a SELECT so that its rows stay as read until the commit. SQLite has one writer at a time anyway. On Galera this
 * holds only for rows that the transaction goes on to change; others need `lockRows`.
 */
export function forUpdate(tx: Tx): string {
  return engineOf(tx) === 'mysql' ? ' FOR UPDATE' : '';
}

/** Keeps rows as they are until the commit. It changes them, because nothing else reaches other Galera members. */
export async function lockRows(
  tx: Tx,
  table: 'users' | 'consents' | 'installation',
  where: string,
  parameters: Parameter[] = [],
): Promise<void> {
  if (engineOf(tx) === 'mysql')
    await execute(tx, `UPDATE ${table} SET lock_count = lock_count + 1 WHERE ${where}`, parameters);
}

/** Ends an INSERT so that an existing row is kept, and locked as by `forUpdate`, instead of failing the statement. */
export function keepExisting(tx: Tx, keyColumn: string): string {
  return engineOf(tx) === 'mysql' ? ` ON DUPLICATE KEY UPDATE ${keyColumn} = ${keyColumn}` : ' ON CONFLICT DO NOTHING';
}

/** Deletes at most `limit` matching rows, so that no transaction grows without bound. */
export function deleteBatch(
  tx: Tx,
  table: string,
  where: string,
  parameters: Parameter[],
  limit: number,
): Promise<number> {
  const sql =
    engineOf(tx) === 'mysql'
      ? `DELETE FROM ${table} WHERE ${where} LIMIT ?`
      : `DELETE FROM ${table} WHERE rowid IN (SELECT rowid FROM ${table} WHERE ${where} LIMIT ?)`;
  return execute(tx, sql, [...parameters, limit]);
}
