import type { Store, Tx } from '../storage/database.ts';
import { accessListOf, replaceAccessList, type AccessGrant } from './access-entries.ts';
import { emailsOf, replaceEmails, type Email } from './emails.ts';
import { replaceMemberships, staticGroupIdsOf } from './groups.ts';
import { labelsOf, replaceLabels } from './labels.ts';
import { replaceTargets, targetsOf, type Target } from './targets.ts';

/** The parts of an account that live in tables of their own. */
export interface UserRelations {
  emails: Email[];
  /** Static memberships. */
  groupIds: string[];
  labels: string[];
  targets: Target[];
  access: AccessGrant[];
}

export async function relationsOf(store: Store, userId: string): Promise<UserRelations> {
  return {
    emails: await emailsOf(store, userId),
    groupIds: await staticGroupIdsOf(store, userId),
    labels: await labelsOf(store, userId),
    targets: await targetsOf(store, userId),
    access: await accessListOf(store, userId),
  };
}

export async function replaceRelations(tx: Tx, userId: string, relations: Partial<UserRelations>): Promise<void> {
  const { emails, groupIds, labels, targets, access } = relations;
  if (emails) await replaceEmails(tx, userId, emails);
  if (groupIds) await replaceMemberships(tx, userId, groupIds);
  if (labels) await replaceLabels(tx, userId, labels);
  if (targets) await replaceTargets(tx, userId, targets);
  if (access) await replaceAccessList(tx, { targetId: userId, targetKind: 'user' }, access);
}
