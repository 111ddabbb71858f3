import { sameSecret } from '../storage/secrets.ts';
import type { Vault } from '../storage/vault.ts';
import type { WebContext } from './request.ts';

/** `binding` is a secret that only this browser holds, such as its sign-in or session cookie. */
export function formToken(vault: Vault, binding: string): string {
  return vault.sign('form', binding);
}

/** Privacy tools and some proxies' referrer policies send the origin "null", which says nothing either way. */
export function isSameOrigin(ctx: WebContext): boolean {
  const origin = ctx.get('Origin');
  if (['cross-site', 'same-site'].includes(ctx.get('Sec-Fetch-Site'))) return false;
  return !origin || origin === 'null' || origin === `${ctx.protocol}://${ctx.host}`;
}

export function isOwnForm(ctx: WebContext, vault: Vault, binding: string, form: URLSearchParams): boolean {
  return isSameOrigin(ctx) && sameSecret(form.get('csrf') ?? '', formToken(vault, binding));
}
