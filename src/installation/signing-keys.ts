import { calculateJwkThumbprint, exportJWK, generateKeyPair, type JWK } from 'jose';
import { SIGNING_ALGORITHMS, type SigningAlgorithm } from '../config/values.ts';
import { lockInstallation } from '../storage/installation-lock.ts';
import { Table } from '../storage/table.ts';
import type { Vault } from '../storage/vault.ts';
import type { Core } from './core.ts';

interface SigningKeyRow {
  id: string;
  alg: SigningAlgorithm;
  sealedJwk: string;
  createdAt: number;
  signsFrom: number;
  retiredAt: number | null;
}

export const SigningKeys = new Table<SigningKeyRow>('signing_keys', ['id'], {
  id: 'text',
  alg: 'text',
  sealedJwk: 'text',
  createdAt: 'number',
  signsFrom: 'number',
  retiredAt: 'number',
});

const IN_USE = 'WHERE retired_at IS NULL ORDER BY alg DESC, signs_from DESC';
const readKeys = SigningKeys.reader();

async function generateKey(vault: Vault, alg: SigningAlgorithm): Promise<SigningKeyRow> {
  const jwk = await exportJWK((await generateKeyPair(alg, { extractable: true })).privateKey);
  const id = await calculateJwkThumbprint(jwk);
  const sealedJwk = vault.seal('signing key', JSON.stringify({ ...jwk, kid: id, alg, use: 'sig' }), id);
  return { id, alg, sealedJwk, createdAt: Date.now(), signsFrom: Date.now(), retiredAt: null };
}

/** The private keys, one for each algorithm. They are made at the first start, by one node for all. */
export async function loadSigningKeys({ db, vault }: Pick<Core, 'db' | 'vault'>): Promise<JWK[]> {
  let keys = await readKeys(db.read, IN_USE);
  if (keys.length === 0) {
    const generated = await Promise.all(SIGNING_ALGORITHMS.map((alg) => generateKey(vault, alg)));
    keys = await db.write(async (tx) => {
      await lockInstallation(tx);
      if ((await readKeys(tx, IN_USE)).length === 0) for (const key of generated) await SigningKeys.insert(tx, key);
      return readKeys(tx, IN_USE);
    });
  }
  return keys.map(({ id, sealedJwk }) => JSON.parse(vault.open('signing key', sealedJwk, id)) as JWK);
}
