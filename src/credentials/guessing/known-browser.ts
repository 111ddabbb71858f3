import type { User } from '../../accounts/user.ts';
import { randomSecret, sameSecret } from '../../storage/secrets.ts';
import type { Vault } from '../../storage/vault.ts';

const MAX_ACCOUNTS = 8;

type Account = Pick<User, 'id' | 'passwordChangedAt'>;

// A token is a browser's random id, then one mark for each account it has signed in to. Marks name no account.
function parse(token: string | undefined): { browserId?: string; marks: string[] } {
  const [browserId = '', ...marks] = token?.split('.', MAX_ACCOUNTS + 1) ?? [];
  return /^[\w-]{43}$/.test(browserId) ? { browserId, marks } : { marks: [] };
}

// A new password voids the marks, or whoever knew the old one could have collected a supply of guesses.
function markFor(vault: Vault, browserId: string, account: Account): string {
  return vault.sign('known browser', `${browserId} ${account.id} ${account.passwordChangedAt}`);
}

/** The browser's id, if its token shows that it has signed in to this account before. */
export function knownBrowserId(vault: Vault, token: string | undefined, account: Account): string | undefined {
  const { browserId, marks } = parse(token);
  if (!browserId) return undefined;
  const expected = markFor(vault, browserId, account);
  return marks.some((mark) => sameSecret(mark, expected)) ? browserId : undefined;
}

export function rememberBrowser(vault: Vault, token: string | undefined, account: Account): string {
  const { browserId = randomSecret(), marks } = parse(token);
  const kept = new Set([markFor(vault, browserId, account), ...marks.filter((mark) => /^[\w-]{43}$/.test(mark))]);
  return [browserId, ...[...kept].slice(0, MAX_ACCOUNTS)].join('.');
}
