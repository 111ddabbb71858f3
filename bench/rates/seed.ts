import { randomUUID } from 'node:crypto';
import { Users } from '../../src/accounts/user.ts';
import { HOUR } from '../../src/config/values.ts';
import { hashedPassword } from '../../src/credentials/passwords/stored-password.ts';
import { ProtocolRecords } from '../../src/sessions/protocol-records.ts';
import type { Database, Tx } from '../../src/storage/database.ts';
import { digest, randomSecret } from '../../src/storage/secrets.ts';
import { execute } from '../../src/storage/statements.ts';
import type { Portico } from '../../test/support/portico.ts';

const BATCH = 20_000;
const SIGNING_IN = 1000;

async function inBatches(
  db: Database,
  count: number,
  add: (tx: Tx, numbers: number[]) => Promise<void>,
): Promise<void> {
  for (let start = 0; start < count; start += BATCH) {
    const numbers = Array.from({ length: Math.min(BATCH, count - start) }, (_, index) => start + index);
    await db.write((tx) => add(tx, numbers));
  }
}

/** Copies of one real user, password included. Returns the logins of some, spread over the table. */
export async function seedUsers(portico: Portico, count: number, password: string): Promise<string[]> {
  const { db, core } = portico;
  const { id } = await portico.addUser({ admin: true, ...(await hashedPassword(core.hasher, password)) });
  const [model] = await Users.reader()(db.read, 'WHERE id = ?', [id]);
  // In order, which makes the filling quicker and leaves the ids as random as real ones.
  const ids = Array.from({ length: count }, () => randomUUID()).toSorted();
  await inBatches(db, count, (tx, numbers) => {
    const rows = numbers.map((number) => {
      const [login, email] = [`person${number}`, `person${number}@example.com`];
      const keys = { loginKey: login, emailKey: email, nameKey: login, searchText: `${login} ${email}` };
      return { ...model, ...keys, id: ids[number], admin: false, login, email };
    });
    return Users.insertAll(tx, rows);
  });

  const copies = "FROM users WHERE login_key LIKE 'person%'";
  for (const statement of [
    `sign_in_names (name_key, user_id) SELECT login_key, id ${copies}`,
    `sign_in_names (name_key, user_id) SELECT email_key, id ${copies}`,
    `user_emails (user_id, address_key, address, verified, is_primary) SELECT id, email_key, email, 1, 1 ${copies}`,
  ])
    await db.write((tx) => execute(tx, `INSERT INTO ${statement}`));
  const chosen = Math.min(count, SIGNING_IN);
  return Array.from({ length: chosen }, (_, index) => `person${Math.floor((index * count) / chosen)}`);
}

/** Live tokens of a service, which nobody presents. */
export async function seedTokens(db: Database, count: number, clientId: string): Promise<void> {
  const [model, expiresAt] = ['ClientCredentials', Date.now() + 6 * HOUR];
  const payload = JSON.stringify({
    kind: model,
    clientId,
    exp: Math.floor(expiresAt / 1000),
    extra: { sub: randomUUID() },
  });
  const digests = Array.from({ length: count }, () => digest(randomSecret())).toSorted();
  await inBatches(db, count, (tx, numbers) =>
    ProtocolRecords.insertAll(
      tx,
      numbers.map((number) => ({ model, idDigest: digests[number], clientId, expiresAt, payload })),
    ),
  );
}
