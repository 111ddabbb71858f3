import { domainOfAddress, findDomain } from '../accounts/domains.ts';
import type { User } from '../accounts/user.ts';
import { factorsOf } from '../credentials/factors/factors.ts';
import { passkeysWork } from '../credentials/factors/passkey-options.ts';
import { mayUseAlone } from '../credentials/factors/passkeys.ts';
import { whyOnlyElsewhere, whyPasswordIsOff } from '../credentials/password-state.ts';
import type { Core } from '../installation/core.ts';
import type { Store } from '../storage/database.ts';
import type { UpstreamContext } from './kind.ts';
import { KINDS } from './kinds/table.ts';
import { providerLoginsOf } from './links.ts';
import { enabledUpstream, findUpstreamRow } from './upstreams.ts';

/** The upstream that an address's domain sends it to. It goes by the mail domain alone, and so reveals no account. */
export async function homeUpstreamOf(core: Core, name: string): Promise<{ context: UpstreamContext; exclusive: boolean } | undefined> {
  const domain = name.includes('@') ? await domainOfAddress(core.db.read, name) : undefined;
  const context = domain?.upstreamId ? await enabledUpstream(core, domain.upstreamId) : undefined;
  return domain && context && KINDS[context.upstream.type].way === 'redirect' ? { context, exclusive: !domain.localPasswords } : undefined;
}

/** Why a person may not take this upstream off their account themselves, if they may not. */
export async function whyLinkMustStay(store: Store, { settings, vault }: Core, user: User, upstreamId: string): Promise<'managed' | 'last_way_in' | undefined> {
  const row = await findUpstreamRow(store, upstreamId);
  // These are how an employer keeps a say in who signs in.
  if ((row && KINDS[row.type].way !== 'redirect') || (await findDomain(store, user.domainId))?.upstreamId === upstreamId) return 'managed';

  if ((await whyPasswordIsOff(store, user)) === undefined) return undefined;
  for (const login of await providerLoginsOf(store, user.id)) {
    if (login.upstreamId !== upstreamId && (await findUpstreamRow(store, login.upstreamId))?.disabled === false) return undefined;
  }
  const passkeys = passkeysWork(settings) && !(await whyOnlyElsewhere(store, user)) ? await factorsOf(store, user.id) : [];
  return passkeys.some((factor) => mayUseAlone(vault, factor)) ? undefined : 'last_way_in';
}
