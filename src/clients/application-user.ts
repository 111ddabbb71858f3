import { createUser } from '../accounts/create-user.ts';
import { findUser, readUsers } from '../accounts/find-user.ts';
import { uniqueName } from '../accounts/names.ts';
import { ownerOfName } from '../accounts/sign-in-names.ts';
import type { Actor } from '../audit/audit.ts';
import type { ClientDefinition } from '../config/client-schema.ts';
import { fieldError } from '../config/errors.ts';
import type { Tx } from '../storage/database.ts';

const SOURCE_SYSTEM = 'portico-client';

async function namedUser(tx: Tx, actor: Actor, login: string): Promise<string> {
  const user = await findUser(tx, (await ownerOfName(tx, login)) ?? login);
  if (user?.type === 'application') return user.id;
  if (user) throw fieldError('application_user', `"${login}" is of type ${user.type}, and must be of type application`);
  if (!uniqueName.safeParse(login).success) throw fieldError('application_user', 'is not a valid login');
  return (await createUser(tx, actor, { type: 'application', login })).id;
}

/** Found again by the client's id, so that a client that leaves the settings and returns keeps its `sub`. */
async function ownUser(tx: Tx, actor: Actor, { client_id, client_name }: ClientDefinition): Promise<string> {
  const [existing] = await readUsers(tx, 'WHERE source_system = ? AND source_id = ?', [SOURCE_SYSTEM, client_id]);
  if (existing) return existing.id;

  const login = `app:${client_id}`;
  const free = uniqueName.safeParse(login).success && !(await ownerOfName(tx, login));
  const user = await createUser(tx, actor, {
    type: 'application',
    login: free ? login : null,
    displayName: client_name ?? client_id,
    sourceSystem: SOURCE_SYSTEM,
    sourceId: client_id,
  });
  return user.id;
}

/** The account that a client's own tokens act as, created if need be. Only a client with that grant has one. */
export async function applicationUserFor(tx: Tx, actor: Actor, definition: ClientDefinition): Promise<string | null> {
  if (!definition.grant_types.includes('client_credentials')) return null;
  return definition.application_user
    ? namedUser(tx, actor, definition.application_user)
    : ownUser(tx, actor, definition);
}
