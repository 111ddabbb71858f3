import type { Settings } from '../config/settings-schema.ts';
import type { Store } from '../storage/database.ts';
import { exists } from '../storage/statements.ts';

/**
 * A start deletes what the settings no longer declare. A forgotten --config must not cost every app its tokens, nor
 * let an account that has lost its directory in with a kept password.
 */
export async function whyNotApplicable(store: Store, { undeclared }: Settings): Promise<string | undefined> {
  for (const list of undeclared) {
    if (await exists(store, `${list} WHERE origin = 'settings'`, []))
      return `${list}: is not set, but an earlier start declared some. Name the settings file with --config, or delete them all with \`${list}: []\`.`;
  }
  return undefined;
}
