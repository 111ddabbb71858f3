import { standingOf } from '../accounts/account-rule.ts';
import { nameOf, type User } from '../accounts/user.ts';

export function isoTime(time: number | null): string | null {
  return time === null ? null : new Date(time).toISOString();
}

/** A user as commands report it. It never holds a hash. */
export function userView(user: User): Record<string, unknown> {
  const locked = user.lockedUntil !== null && user.lockedUntil > Date.now();
  return {
    id: user.id,
    type: user.type,
    login: user.login,
    name: nameOf(user),
    email: user.email,
    email_verified: user.emailVerified,
    state: standingOf(user),
    disabled: user.disabled,
    admin: user.admin,
    locked_until: locked ? isoTime(user.lockedUntil) : null,
    failed_attempts: user.failedAttempts,
    password_format: user.passwordFormat,
    password_must_change: user.passwordMustChange,
    created_at: isoTime(user.createdAt),
    last_sign_in_at: isoTime(user.lastSignInAt),
  };
}
