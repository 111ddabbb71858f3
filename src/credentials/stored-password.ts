import type { User } from '../accounts/user.ts';
import { adoptHash } from '../hashing/hash-formats.ts';
import type { Hasher } from '../hashing/hasher.ts';
import type { Vault } from '../storage/vault.ts';

const SEALED = '$sealed$';

export type StoredPassword = Pick<User, 'passwordHash' | 'passwordFormat' | 'passwordChangedAt'>;

export async function hashedPassword(hasher: Hasher, password: string): Promise<StoredPassword> {
  return { passwordHash: await hasher.hash(password), passwordFormat: 'argon2', passwordChangedAt: Date.now() };
}

/** Takes over another system's hash. A fast digest is sealed, because in a stolen database it would be the password. */
export function adoptedPassword(
  vault: Vault,
  format: string,
  hash: string,
  params?: Record<string, unknown>,
): StoredPassword {
  const adopted = adoptHash(format, hash, params);
  const passwordHash = adopted.weak ? SEALED + vault.seal('password hash', adopted.stored) : adopted.stored;
  return { passwordHash, passwordFormat: adopted.format, passwordChangedAt: Date.now() };
}

/** A seal that does not open is passed on as it is, and then fails like any other unreadable hash. */
export function unsealedHash(vault: Vault, passwordHash: string): string {
  if (!passwordHash.startsWith(SEALED)) return passwordHash;
  try {
    return vault.open('password hash', passwordHash.slice(SEALED.length));
  } catch {
    return passwordHash;
  }
}
