import type { User } from '../../accounts/user.ts';
import { sameSecret } from '../../storage/secrets.ts';
import type { Vault } from '../../storage/vault.ts';

type Account = Pick<User, 'id' | 'accessEpoch'>;

/** Void once all the account's access is ended: by a new password, a reset of factors or signing out everywhere. */
export function trustToken(vault: Vault, { id, accessEpoch }: Account, since = Date.now()): string {
  return `${since}.${vault.sign('trusted browser', `${id} ${accessEpoch} ${since}`)}`;
}

export function isTrusted(vault: Vault, token: string | undefined, account: Account, lifetimeMs: number): boolean {
  const since = Number.parseInt(token ?? '', 10);
  return (
    lifetimeMs > 0 && Date.now() - since < lifetimeMs && sameSecret(token ?? '', trustToken(vault, account, since))
  );
}
