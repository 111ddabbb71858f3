import { adoptedPassword } from '../../src/credentials/passwords/stored-password.ts';
import { generatedVectors } from '../hashing/samples.ts';

/** An account whose hash of this format was made by another system. */
export async function addLegacyUser(portico, format, fields = {}) {
  const { hash, params, password } = generatedVectors.find((vector) => vector.format === format);
  const stored = adoptedPassword(portico.core.vault, format, hash, params);
  return { ...(await portico.addUser({ ...stored, password, ...fields })), originalHash: hash };
}
