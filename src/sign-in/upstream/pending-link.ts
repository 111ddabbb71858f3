import { MINUTE } from '../../config/values.ts';
import type { Identity, UpstreamContext } from '../../federation/kind.ts';
import { enabledUpstream, upstreamName } from '../../federation/upstreams.ts';
import { createLink, detailsOf, findLink } from '../../sessions/one-time-links.ts';
import { pathCookieName } from '../../web/cookies.ts';
import type { Flow } from '../flow.ts';

const LIFETIME_MS = 30 * MINUTE;

export interface PendingLink {
  secret: string;
  context: UpstreamContext;
  identity: Identity;
  /** For the texts of a page. */
  values: { upstream: string; who: string };
}

/** Keeps an identity that belongs to no account yet, for this sign-in in this browser, while its owner proves one. */
export async function holdIdentity(
  { site, ctx, url, interaction }: Flow,
  upstreamId: string,
  identity: Identity,
): Promise<void> {
  const details = { upstreamId, identity, signInId: interaction.uid };
  const secret = await site.db.write((tx) => createLink(tx, 'pending_link', LIFETIME_MS, { details }));
  const options = {
    httpOnly: true,
    sameSite: 'lax',
    signed: false,
    path: new URL(url).pathname,
    maxAge: LIFETIME_MS,
  } as const;
  ctx.cookies.set(pathCookieName(site.settings.issuer, 'link'), secret, options);
}

export async function pendingLinkOf({ site, ctx, interaction }: Flow): Promise<PendingLink | undefined> {
  const secret = ctx.cookies.get(pathCookieName(site.settings.issuer, 'link'), { signed: false });
  const held = secret ? await findLink(site.db.read, 'pending_link', secret) : undefined;
  if (!secret || !held) return undefined;
  const { upstreamId, identity, signInId } = detailsOf<{ upstreamId: string; identity: Identity; signInId: string }>(
    site.vault,
    held,
  );
  const context = signInId === interaction.uid ? await enabledUpstream(site, upstreamId) : undefined;
  const who = (identity.email ?? identity.login ?? identity.name ?? identity.subject).slice(0, 100);
  return context && { secret, context, identity, values: { upstream: upstreamName(context.upstream), who } };
}
