import { emailsOf, receivesMail } from '../../accounts/emails/emails.ts';
import { groupsOf } from '../../accounts/groups/groups.ts';
import { authorityOfUser, holdsAnything } from '../../accounts/rights/authority.ts';
import type { User } from '../../accounts/user.ts';
import { isListed } from '../../clients/admission.ts';
import type { Settings } from '../../config/settings-schema.ts';
import type { Store } from '../../storage/database.ts';
import { FACTOR_KINDS, type Factor, type FactorKind } from './factors.ts';
import { passkeysWork } from './passkey-options.ts';

/** In `amr` when two factors were shown, or a passkey that verified its user. */
export const MFA = 'mfa';
/** In `amr` for anything that only proves the mailbox: a mailed code or link. */
export const MAIL = 'email';

export function withSecondFactor(methods: string[], method: string): string[] {
  return [...new Set([...methods, method, MFA])];
}

/** Whether the operator demands a second factor of this account, whatever the account itself says. */
export async function requiredByPolicy(
  store: Store,
  { required_for, groups }: Settings['second_factor'],
  user: Pick<User, 'id' | 'admin' | 'rights'>,
): Promise<boolean> {
  if (required_for === 'everyone') return true;
  if (required_for === 'admins' && holdsAnything(await authorityOfUser(store, user))) return true;
  return groups.length > 0 && (await groupsOf(store, user.id)).some((group) => isListed(groups, group));
}

/** By the account's own choice or the operator's. An app may still demand one of others. */
export async function needsSecondFactor(
  store: Store,
  policy: Settings['second_factor'],
  user: Pick<User, 'id' | 'admin' | 'rights' | 'twoFactor'>,
): Promise<boolean> {
  return user.twoFactor || requiredByPolicy(store, policy, user);
}

export interface SecondFactors {
  kinds: FactorKind[];
  /** Where a mailed code would go. */
  address?: string;
}

/** What this account can show after a first factor of `methods`. */
export async function usableFactors(
  store: Store,
  settings: Settings,
  user: User,
  factors: Factor[],
  methods: string[],
): Promise<SecondFactors> {
  const address = (await emailsOf(store, user.id)).find((email) => email.verified && receivesMail(email))?.address;
  const works: Record<FactorKind, boolean> = {
    totp: true,
    recovery: true,
    passkey: passkeysWork(settings),
    sms: settings.sms.url !== undefined && user.phoneVerified,
    // The mailbox twice is one factor.
    email: address !== undefined && !methods.includes(MAIL),
  };
  const held = new Set(factors.map(({ kind }) => kind).filter((kind) => works[kind]));
  // An account that is marked two-factor, such as one whose factor stayed behind in its old system, falls back on mail.
  if (user.twoFactor && works.email && [...held].every((kind) => kind === 'recovery')) held.add('email');
  return { kinds: FACTOR_KINDS.filter((kind) => held.has(kind)), address };
}
