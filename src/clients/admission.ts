import { isAppGuest, type AccountState } from '../accounts/account-rule.ts';
import { findDomain } from '../accounts/groups/domains.ts';
import { groupsOf } from '../accounts/groups/groups.ts';
import type { NamedRecord } from '../accounts/groups/named-records.ts';
import { fold } from '../accounts/names.ts';
import type { Store } from '../storage/database.ts';
import type { Client } from './client.ts';
import { OWN_CLIENT_ID } from './own-client.ts';

export function isListed(idsOrNames: string[], record: NamedRecord | undefined): boolean {
  return idsOrNames.some((entry) => [record?.id, record?.nameKey].includes(fold(entry)));
}

/** Whether a client lets this account in: each of its limits that is set must be met. */
export async function admits(store: Store, { id, definition }: Client, account: AccountState): Promise<boolean> {
  const { allowed_types: types, allowed_groups: groups, allowed_domains: domains } = definition;
  const takesGuest =
    definition.allow_guests || id === OWN_CLIENT_ID || (definition.invite_guests && account.guestOf === id);
  if (isAppGuest(account) && !takesGuest) return false;
  if (types && !types.some((type) => type === account.type)) return false;
  if (domains && !isListed(domains, await findDomain(store, account.domainId))) return false;
  return !groups || (await groupsOf(store, account.id)).some((group) => isListed(groups, group));
}
