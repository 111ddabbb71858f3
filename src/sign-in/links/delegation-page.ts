import { addDelegate } from '../../accounts/delegation/delegates.ts';
import { findUser, lockUser } from '../../accounts/find-user.ts';
import { nameOf } from '../../accounts/user.ts';
import type { DelegateInvitation } from '../../credentials/delegate-invitation.ts';
import { actorOf } from '../../oidc/site.ts';
import { detailsOf, findLink, useLink } from '../../sessions/one-time-links.ts';
import { ownSignInUrl } from '../own-sign-in.ts';
import { showLinkForm, type LinkPage } from './link-page.ts';

/** Accepting signs nobody in: the delegate acts only after a full sign-in of their own. */
export const delegationPage: LinkPage = async (site, ctx, token, form) => {
  const { db, vault, pages, settings } = site;
  const link = await findLink(db.read, 'delegation', token);
  if (!link) return false;
  const { accountId, delegateId } = detailsOf<DelegateInvitation>(vault, link);
  const [account, delegate] = [await findUser(db.read, accountId), await findUser(db.read, delegateId)];
  if (!account || !delegate) return false;
  const values = { other: account.email ?? nameOf(account) ?? '', account: delegate.email ?? '' };
  const languages = [delegate.locale];
  if (!form) return showLinkForm(site, ctx, { topic: 'delegation', values, languages });

  const accepted = await db.write(async (tx) => {
    const locked = await lockUser(tx, accountId);
    if (![locked.id, locked.parentId].includes(link.userId) || !(await useLink(tx, 'delegation', token))) return false;
    await addDelegate(tx, actorOf(ctx, 'page', link.userId ?? undefined), locked, delegate);
    return true;
  });
  const links = [
    { href: ownSignInUrl(settings.issuer, { path: '/account' }, { prompt: 'login' }), label: 'link.sign_in' },
  ];
  if (accepted) pages.message(ctx, { topic: 'delegation_accepted', values, links }, { languages });
  return accepted;
};
