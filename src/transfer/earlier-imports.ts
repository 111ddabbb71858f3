import { standingOf } from '../accounts/account-rule.ts';
import { fold } from '../accounts/names.ts';
import { purgedAmong } from '../accounts/purged.ts';
import type { UserChanges } from '../accounts/update-user.ts';
import { Users, type User } from '../accounts/user.ts';
import type { Store } from '../storage/database.ts';
import { placeholders } from '../storage/paging.ts';
import type { Vault } from '../storage/vault.ts';
import type { Candidate } from './prepare-account.ts';

const KEYS = [
  'id',
  'sourceSystem',
  'sourceId',
  'login',
  'email',
  'version',
  'importMark',
  'accessEpoch',
  'createdAt',
  'ownerId',
  'disabled',
  'removedAt',
  'twoFactor',
] as const;
export type Earlier = Pick<User, (typeof KEYS)[number]> & { purged?: boolean };

const readEarlier = Users.reader(KEYS);

export type Verdict =
  | { kind: 'new' | 'unchanged' }
  | { kind: 'replace' }
  /** It stays as it is, but for a block that the source has added. */
  | { kind: 'keep'; reason: string; block?: UserChanges }
  | { kind: 'stranger'; reason: string };

export function sourceKey({ sourceSystem, sourceId }: Pick<User, 'sourceSystem' | 'sourceId'>): string {
  return `${sourceSystem} ${sourceId}`;
}

/** Finds the accounts that earlier runs made from these rows. */
export async function earlierAccounts(
  store: Store,
  vault: Vault,
  candidates: Candidate[],
): Promise<(candidate: Candidate) => Earlier | undefined> {
  const purged = await purgedAmong(
    store,
    vault,
    candidates.map(({ user }) => user),
  );
  const found: Earlier[] = purged.map((user) => ({ ...user, purged: true }));
  const ids = candidates.filter(({ own }) => own).map(({ user }) => user.id);
  if (ids.length > 0) found.push(...(await readEarlier(store, `WHERE id IN ${placeholders(ids)}`, ids)));
  for (const [system, rows] of Map.groupBy(candidates, ({ user }) => user.sourceSystem)) {
    const sourceIds = rows.map(({ user }) => user.sourceId);
    if (system)
      found.push(
        ...(await readEarlier(store, `WHERE source_system = ? AND source_id IN ${placeholders(sourceIds)}`, [
          system,
          ...sourceIds,
        ])),
      );
  }
  const byKey = new Map(
    found.flatMap(
      (earlier) =>
        [[earlier.id, earlier], ...(earlier.sourceId ? [[sourceKey(earlier), earlier] as const] : [])] as const,
    ),
  );
  return ({ user }) => byKey.get(user.id) ?? byKey.get(sourceKey(user));
}

export function isUntouched({ importMark, version }: Pick<User, 'importMark' | 'version'>): boolean {
  return importMark?.startsWith(`${version} `) ?? false;
}

function looksTheSame(earlier: Earlier, { user, emails }: Candidate): boolean {
  const known = [earlier.login, earlier.email].flatMap((name) => (name ? fold(name) : []));
  const names = [user.login, ...emails.map(({ address }) => address)].flatMap((name) => (name ? fold(name) : []));
  return names.some((name) => known.includes(name)) || known.length + names.length === 0;
}

/** A poorer export of the same system looks just like people giving up their second factor. */
function whyKept(earlier: Earlier, { user }: Candidate): string | undefined {
  if (!isUntouched(earlier)) return 'changed in the source, but used or changed here since';
  if (earlier.twoFactor && !user.twoFactor) return 'this row lacks the second factor that an earlier import brought';
  return undefined;
}

export function judge(earlier: Earlier | undefined, candidate: Candidate): Verdict {
  if (!earlier) return { kind: 'new' };
  if (earlier.purged) return { kind: 'keep', reason: 'purged here since, and not brought back' };
  const { user, own, fingerprint } = candidate;
  if (own)
    return earlier.id === user.id
      ? { kind: 'unchanged' }
      : { kind: 'stranger', reason: 'another account here has the same source' };
  if (earlier.importMark?.endsWith(` ${fingerprint}`)) return { kind: 'unchanged' };
  // Two installations of one system number their users alike.
  if (!looksTheSame(earlier, candidate)) {
    return {
      kind: 'stranger',
      reason:
        'its id belongs to an account with other names from an earlier import; for a second system, use --source-name',
    };
  }
  const why = whyKept(earlier, candidate);
  if (!why) return { kind: 'replace' };
  const newlyBlocked =
    ['disabled', 'removed'].includes(standingOf(user)) && !earlier.disabled && earlier.removedAt === null;
  return newlyBlocked
    ? {
        kind: 'keep',
        reason: `${why}: disabled as it is there, and otherwise left as it is`,
        block: { disabled: true },
      }
    : { kind: 'keep', reason: `${why}: left as it is` };
}
