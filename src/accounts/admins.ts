import type { Store } from '../storage/database.ts';
import { STATE_KEYS, whyRefused } from './account-rule.ts';
import { Users } from './user.ts';

const readStates = Users.reader(STATE_KEYS);

/** Whether some person with admin rights may act. */
export async function hasAdmin(store: Store): Promise<boolean> {
  const admins = await readStates(store, 'WHERE admin = 1');
  return admins.some((admin) => whyRefused(admin, 'person') === undefined);
}
