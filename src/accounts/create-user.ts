import { randomUUID } from 'node:crypto';
import { audit, type Actor } from '../audit/audit.ts';
import { withdrawLinks } from '../sessions/one-time-links.ts';
import type { Tx } from '../storage/database.ts';
import { replaceEmails, type Email } from './emails.ts';
import { replaceSignInNames } from './sign-in-names.ts';
import { systemUserId } from './system-user.ts';
import { derivedColumns } from './user-keys.ts';
import { Users, type User } from './user.ts';

export type NewUser = Partial<Omit<User, 'email' | 'emailVerified'>> & { emails?: Email[] };

function blankUser(now: number): User {
  return {
    id: randomUUID(),
    type: 'internal',
    login: null,
    reference: null,
    shortname: null,
    sourceSystem: null,
    sourceId: null,
    email: null,
    emailVerified: false,
    phone: null,
    phoneVerified: false,
    disabled: false,
    awaitingApproval: false,
    validFrom: null,
    validTo: null,
    expiresAt: null,
    expiryWarnedAt: null,
    removedAt: null,
    lockedUntil: null,
    failedAttempts: 0,
    accessEpoch: 0,
    sessionLimit: null,
    passwordHash: null,
    passwordFormat: null,
    passwordChangedAt: null,
    passwordMustChange: false,
    passwordMaxAgeDays: null,
    passwordArchived: false,
    passwordSignInDisabled: false,
    domainId: null,
    ownerId: null,
    parentId: null,
    admin: false,
    rights: [],
    version: 1,
    createdAt: now,
    updatedAt: now,
    lastSignInAt: null,
    lastSeenAt: null,
    givenName: null,
    familyName: null,
    displayName: null,
    names: {},
    picture: null,
    locale: null,
    timeZone: null,
    company: null,
    department: null,
    address: null,
    notifications: {},
    notes: null,
    prefs: {},
    attributes: {},
  };
}

/** Stores an account as given, with no owner unless it names one and no audit entry. */
export async function insertUser(tx: Tx, { emails = [], ...fields }: NewUser): Promise<User> {
  const given = Object.entries(fields).filter(([, value]) => value !== undefined);
  const draft: User = { ...blankUser(Date.now()), ...Object.fromEntries(given) };
  const user = { ...draft, ...derivedColumns(draft, emails) };
  await Users.insert(tx, user);
  await replaceEmails(tx, user.id, emails);
  await replaceSignInNames(tx, user.id, user.login, emails);
  return user;
}

export async function createUser(tx: Tx, actor: Actor, fields: NewUser): Promise<User> {
  const user = await insertUser(tx, { ...fields, ownerId: fields.ownerId ?? actor.userId ?? (await systemUserId(tx)) });
  // A set-up link printed earlier must not come back to life if this admin is disabled one day.
  if (user.admin) await withdrawLinks(tx, 'first_admin');
  await audit(tx, actor, 'user.created', { userId: user.id, type: user.type, admin: user.admin });
  return user;
}
