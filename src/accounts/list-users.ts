import type { Store } from '../storage/database.ts';
import { condition, readPage, type Condition, type Page } from '../storage/paging.ts';
import type { Standing } from './account-rule.ts';
import { usersWithin, type Authority } from './authority.ts';
import { findDomain } from './domains.ts';
import { readUsers } from './find-user.ts';
import { findGroup } from './groups.ts';
import { fold, sortKey } from './names.ts';
import { systemUserId } from './system-user.ts';
import type { User, UserType } from './user.ts';

export const SORT_KEYS = {
  created_at: 'createdAt',
  updated_at: 'updatedAt',
  login: 'loginKey',
  email: 'emailKey',
  name: 'nameKey',
} as const;
export const DATE_FILTERS = ['created', 'updated', 'last_sign_in', 'last_seen', 'expires'] as const;

const MAX_SEARCH_WORDS = 8;

type DateFilters = Partial<Record<`${(typeof DATE_FILTERS)[number]}_${'after' | 'before'}`, number>>;

export interface UserFilter extends DateFilters {
  q?: string;
  login?: string;
  email?: string;
  reference?: string;
  shortname?: string;
  type?: UserType;
  state?: Standing | 'locked';
  group?: string;
  label?: string;
  domain?: string;
}

export interface UserListing extends UserFilter {
  sort: keyof typeof SORT_KEYS;
  descending: boolean;
  limit: number;
  cursor?: string;
}

/** `standingOf` in SQL: the first of these that holds is the account's standing. */
function stateCondition(state: UserFilter['state']): Condition {
  const now = Date.now();
  if (state === undefined) return condition('removed_at IS NULL');
  if (state === 'locked') return condition('removed_at IS NULL AND locked_until > ?', now);
  const standings: [Standing, Condition][] = [
    ['removed', condition('removed_at IS NOT NULL')],
    ['disabled', condition('disabled = 1')],
    ['awaiting_approval', condition('awaiting_approval = 1')],
    ['not_yet_valid', condition('valid_from IS NOT NULL AND valid_from > ?', now)],
    ['no_longer_valid', condition('valid_to IS NOT NULL AND valid_to <= ?', now)],
    ['expired', condition('expires_at IS NOT NULL AND expires_at <= ?', now)],
    ['active', condition('1 = 1')],
  ];
  const steps = standings.slice(0, standings.findIndex(([standing]) => standing === state) + 1);
  const sql = steps
    .map(([standing, test]) => (standing === state ? `(${test.sql})` : `NOT (${test.sql})`))
    .join(' AND ');
  return condition(sql, ...steps.flatMap(([, test]) => test.parameters));
}

async function conditionsFor(store: Store, filter: UserFilter): Promise<Condition[]> {
  const { q = '', login, email, reference, shortname, type, group, label, domain } = filter;
  const where = [stateCondition(filter.state)];
  const add = (sql: string, value: string | number | undefined): void => {
    if (value !== undefined) where.push(condition(sql, value));
  };

  for (const word of fold(q).split(/\s+/).filter(Boolean).slice(0, MAX_SEARCH_WORDS))
    add('INSTR(search_text, ?) > 0', word);
  add('login_key = ?', login && sortKey(login));
  add('id IN (SELECT user_id FROM user_emails WHERE address_key = ?)', email && fold(email));
  add('reference = ?', reference);
  add('shortname_key = ?', shortname && fold(shortname));
  add('type = ?', type);
  add('id IN (SELECT user_id FROM user_labels WHERE label = ?)', label);
  // An unknown group or domain has no users, like one that the caller may not know of.
  add(
    'id IN (SELECT user_id FROM group_members WHERE group_id = ?)',
    group && ((await findGroup(store, group))?.id ?? ''),
  );
  add('domain_id = ?', domain && ((await findDomain(store, domain))?.id ?? ''));
  for (const date of DATE_FILTERS) {
    add(`${date}_at >= ?`, filter[`${date}_after`]);
    add(`${date}_at < ?`, filter[`${date}_before`]);
  }
  return where;
}

/** One page of the users that `authority` may read. Removed ones are listed only when asked for. */
export async function listUsers(store: Store, authority: Authority, listing: UserListing): Promise<Page<User>> {
  const where = [
    usersWithin(authority, 'read'),
    condition('id <> ?', await systemUserId(store)),
    ...(await conditionsFor(store, listing)),
  ];
  const order = { by: SORT_KEYS[listing.sort], tieBreak: 'id', descending: listing.descending } as const;
  return readPage(store, readUsers, { where, order, limit: listing.limit, cursor: listing.cursor });
}
