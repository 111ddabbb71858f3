import { permissionsThrough, type Authority } from '../../accounts/rights/authority.ts';
import type { Permissions } from '../../accounts/rights/rights.ts';
import { fieldError } from '../../config/errors.ts';
import * as users from '../users/user-operations.ts';
import type { Field } from './fields.ts';
import type { ConsoleVisit } from './visit.ts';

export const USER_FIELD: Field = { name: 'user', label: 'User', required: true, hint: 'A login or an email address.' };

/** What the holder may do to at least some users. */
export function onSomeUsers(authority: Authority): Permissions {
  return permissionsThrough(
    authority,
    authority.entries.map(({ targetId }) => targetId),
  );
}

/** The id of the user whom a form names in `USER_FIELD`, among those that the visitor may read. */
export async function typedUserId(visit: ConsoleVisit, form: URLSearchParams): Promise<string> {
  const name = form.get('user')?.trim();
  for (const key of name ? ['login', 'email'] : []) {
    const [user] = (await visit.run(users.list, { query: { [key]: name, limit: 1 } })).data;
    if (user) return user.id;
  }
  throw fieldError('user', 'is not the login or address of anyone you may see');
}
