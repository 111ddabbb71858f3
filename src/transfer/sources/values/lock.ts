import { DAY } from '../../../config/values.ts';
import type { ImportedUser } from '../../imported-user.ts';
import type { Row } from '../row.ts';

const LONGEST_GUESSING_LOCK = DAY;

/** Portico's lock only stops guessing. A long one is how other systems ban, so it has to close every way in. */
export function lockUntil(row: Row, name: string | undefined): Pick<ImportedUser, 'lockedUntil' | 'validFrom'> {
  const lockedUntil = row.limit(name);
  if (lockedUntil === undefined || lockedUntil <= Date.now()) return {};
  if (lockedUntil <= Date.now() + LONGEST_GUESSING_LOCK) return { lockedUntil };
  row.notes.push(`${name} is more than a day away, so the account is not valid until then`);
  return { lockedUntil, validFrom: lockedUntil };
}
