import type { Store } from '../storage/database.ts';
import { Users, type User, type UserType } from './user.ts';

/** In what capacity an account wants to act: through a sign-in, as a client's application user, or by an access key. */
export type Capacity = 'person' | 'application' | 'key_owner';

const TYPES_THAT_ACT: Record<Capacity, UserType[]> = {
  person: ['internal', 'external', 'guest'],
  application: ['application'],
  key_owner: ['internal', 'external', 'guest', 'application'],
};

export const STATE_KEYS = [
  'id',
  'type',
  'disabled',
  'awaitingApproval',
  'validFrom',
  'validTo',
  'expiresAt',
  'removedAt',
  'accessEpoch',
  'domainId',
  'guestOf',
  'lastSeenAt',
] as const;

export type AccountState = Pick<User, (typeof STATE_KEYS)[number]>;
export const STANDINGS = [
  'active',
  'removed',
  'disabled',
  'awaiting_approval',
  'not_yet_valid',
  'no_longer_valid',
  'expired',
] as const;
export type Standing = (typeof STANDINGS)[number];
export type Refusal = Exclude<Standing, 'active'> | 'wrong_type';

export function isPerson({ type }: Pick<User, 'type'>): boolean {
  return TYPES_THAT_ACT.person.includes(type);
}

/** A guest whom no operator has let in: anyone can become one. */
export function isAppGuest({ type, guestOf }: Pick<User, 'type' | 'guestOf'>): boolean {
  return type === 'guest' && guestOf !== null;
}

/** Locked by failed guesses. */
export function isLocked({ lockedUntil }: Pick<User, 'lockedUntil'>): boolean {
  return (lockedUntil ?? 0) > Date.now();
}

/** A lock from failed guesses is no part of this: it stops guessing, and ends nothing. */
export function standingOf(account: AccountState): Standing {
  const now = Date.now();
  if (account.removedAt !== null) return 'removed';
  if (account.disabled) return 'disabled';
  if (account.awaitingApproval) return 'awaiting_approval';
  if (account.validFrom !== null && now < account.validFrom) return 'not_yet_valid';
  if (account.validTo !== null && now >= account.validTo) return 'no_longer_valid';
  if (account.expiresAt !== null && now >= account.expiresAt) return 'expired';
  return 'active';
}

/** The one rule. Every way in asks it, on every request, about state that was just read. */
export function whyRefused(account: AccountState, capacity: Capacity): Refusal | undefined {
  const standing = standingOf(account);
  if (standing !== 'active') return standing;
  return TYPES_THAT_ACT[capacity].includes(account.type) ? undefined : 'wrong_type';
}

/** Makes a look-up by id that reads the state plus `keys`, and finds only an account that may act. */
export function actingAccountFinder<Key extends keyof User = never>(
  keys: readonly Key[] = [],
): (store: Store, id: string, capacity: Capacity) => Promise<(AccountState & Pick<User, Key>) | undefined> {
  const read = Users.reader<Key | keyof AccountState>([...STATE_KEYS, ...keys]);
  return async (store, id, capacity) => {
    const [account] = (await read(store, 'WHERE id = ?', [id])) as (AccountState & Pick<User, Key>)[];
    return account && whyRefused(account, capacity) === undefined ? account : undefined;
  };
}

export const findActingAccount = actingAccountFinder();
