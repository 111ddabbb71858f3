import { FULL_AUTHORITY, hasRight, permissionsThrough, type Authority } from '../accounts/rights/authority.ts';
import type { Right } from '../accounts/rights/rights.ts';
import type { Actor } from '../audit/audit.ts';
import type { Client } from '../clients/client.ts';
import { PorticoError } from '../config/errors.ts';

/** Who asks for an operation, and what they hold. */
export interface Caller {
  actor: Actor;
  authority: Authority;
  /** The app that holds the token. A key has none. */
  client?: Client;
  /** A console session whose sign-in is too long ago for changing its own credentials. */
  stale?: boolean;
}

/** Whoever can run a command can read the database, so commands hold every right. */
export const OPERATOR: Caller = { actor: { via: 'cli' }, authority: FULL_AUTHORITY };

export const SIGN_IN_AGAIN = 'To change your own credentials, sign in again first.';

export function forbidden(message: string): PorticoError {
  return new PorticoError('forbidden', message);
}

/** Also for what the caller may not see, so that the answer does not show that it exists. */
export function notFound(what: string): PorticoError {
  return new PorticoError('not_found', `There is no such ${what}.`);
}

export function holds(authority: Authority, right: Right | 'admin'): boolean {
  return right === 'admin' ? authority.admin : hasRight(authority, right);
}

export function requireRight({ authority }: Caller, right: Right | 'admin'): void {
  if (!holds(authority, right)) throw forbidden(`This needs the right ${right}.`);
}

/** Whether the caller may know of a group or a domain. `right` is the one that manages its kind. */
export function maySee({ authority }: Caller, right: Right, id: string): boolean {
  return hasRight(authority, right) || permissionsThrough(authority, [id]).read;
}

/** A stolen key, or a console left open, must not outlive its end by giving its owner another way in. */
export function guardOwnCredentials({ actor, stale }: Caller, userId: string | null): void {
  if (stale && actor.userId === userId) throw forbidden(SIGN_IN_AGAIN);
  if (actor.keyId && actor.userId === userId) throw forbidden("An access key cannot change its owner's credentials.");
}
