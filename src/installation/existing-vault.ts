import type { Settings } from '../config/settings-schema.ts';
import type { Store } from '../storage/database.ts';
import { Vault } from '../storage/vault.ts';
import { Installation } from './installation.ts';
import { masterSecretFile, readMasterSecret } from './master-secret.ts';

export type SecretFit =
  | { kind: 'fits'; vault: Vault; source: string }
  | { kind: 'missing' | 'wrong'; source: string }
  | { kind: 'not_set_up' };

const readInstallation = Installation.reader(['sealedDataKey']);

/** Tries the master secret on a database without setting anything up. */
export async function tryMasterSecret(store: Store, settings: Settings): Promise<SecretFit> {
  const [installation] = await readInstallation(store, 'WHERE id = 1');
  if (!installation) return { kind: 'not_set_up' };
  const master = readMasterSecret(settings);
  if (!master) return { kind: 'missing', source: masterSecretFile(settings) };
  try {
    const vault = new Vault(new Vault(master.value).open('data key', installation.sealedDataKey));
    return { kind: 'fits', vault, source: master.source };
  } catch {
    return { kind: 'wrong', source: master.source };
  }
}
