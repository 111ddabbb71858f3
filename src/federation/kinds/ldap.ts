import { EqualityFilter, Filter, OrFilter, ResultCodeError, type Client, type Entry } from 'ldapts';
import { messageOf } from '../../config/errors.ts';
import type { UpstreamDefinition } from '../../config/upstream-schema.ts';
import type { PasswordKind } from '../kind.ts';
import { withDirectory } from './ldap-connection.ts';
import { identityOf, wantedAttributes } from './ldap-entry.ts';

const DEFAULT_FILTER = '(|(uid={name})(sAMAccountName={name})(userPrincipalName={name})(mail={name}))';
const NO_ATTRIBUTES = ['1.1'];
/** Result codes with which directories turn a person away: wrong password, none at all, locked, or switched off. */
const REFUSALS = new Set([19, 48, 49, 50, 53]);

function failedTo(action: string): (error: unknown) => never {
  return (error) => {
    const reason = error instanceof ResultCodeError ? `${error.name}, ${error.message.trim()}` : messageOf(error);
    throw new Error(`could not ${action}: ${reason}`);
  };
}

async function bindAsService(client: Client, { bind_dn, bind_password }: UpstreamDefinition): Promise<void> {
  if (bind_dn) await client.bind(bind_dn, bind_password).catch(failedTo('bind with bind_dn and bind_password'));
}

/** Nothing if the name fits several entries. Referrals come back apart from the entries, and are ignored. */
async function findPerson(client: Client, upstream: UpstreamDefinition, name: string): Promise<Entry | undefined> {
  // A function, because a replacement string would give "$" a meaning.
  const filter = (upstream.filter ?? DEFAULT_FILTER).replaceAll('{name}', () => Filter.escape(name));
  const { searchEntries } = await client
    .search(upstream.base_dn ?? '', { filter, sizeLimit: 2, ...wantedAttributes(upstream.mapping) })
    .catch(failedTo('search base_dn with filter'));
  return searchEntries.length === 1 ? searchEntries[0] : undefined;
}

async function isPasswordOf(client: Client, dn: string, password: string): Promise<boolean> {
  try {
    await client.bind(dn, password);
    return true;
  } catch (error) {
    if (error instanceof ResultCodeError && REFUSALS.has(error.code)) return false;
    return failedTo('check the password')(error);
  }
}

async function searchGroups(client: Client, base: string, dn: string, login?: string): Promise<string[]> {
  const filters = Object.entries({ member: dn, uniqueMember: dn, memberUid: login }).flatMap(([attribute, value]) =>
    value ? [new EqualityFilter({ attribute, value })] : [],
  );
  // With no sizeLimit of ours, the library reports a list that the server cut short as an error.
  const { searchEntries } = await client
    .search(base, { filter: new OrFilter({ filters }), attributes: NO_ATTRIBUTES })
    .catch(failedTo('search group_base_dn'));
  return searchEntries.map((group) => group.dn);
}

export const ldap: PasswordKind = {
  way: 'password',

  async verify({ upstream }, name, password) {
    // A bind with no password is an anonymous one, and succeeds. Some servers read only as far as a NUL.
    if (password === '' || password.includes('\0') || !/^\P{Cc}{1,320}$/u.test(name.trim())) return undefined;
    return withDirectory(upstream, async (client) => {
      await bindAsService(client, upstream);
      const entry = await findPerson(client, upstream, name.trim());
      if (!entry?.dn.includes('=') || !(await isPasswordOf(client, entry.dn, password))) return undefined;

      const identity = identityOf(entry, upstream.mapping);
      if (!upstream.group_base_dn) return identity;
      await bindAsService(client, upstream);
      return { ...identity, groups: await searchGroups(client, upstream.group_base_dn, entry.dn, identity.login) };
    });
  },

  check({ upstream }) {
    return withDirectory(upstream, async (client) => {
      await bindAsService(client, upstream);
      await findPerson(client, upstream, 'portico-check');
      if (upstream.group_base_dn) await searchGroups(client, upstream.group_base_dn, upstream.base_dn ?? '');
      return `Searched ${upstream.base_dn} over TLS, ${upstream.bind_dn ? `as ${upstream.bind_dn}` : 'anonymously'}.`;
    });
  },
};
