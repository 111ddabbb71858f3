import { sameSecret } from '../storage/secrets.ts';
import type { Vault } from '../storage/vault.ts';
import type { WebContext } from './request.ts';

/** `binding` is a secret that only this browser holds, such as its sign-in or session cookie. */
export function formToken(vault: Vault, binding: string): string {
  return vault.sign('form', binding);
}

export function isOwnForm(ctx: WebContext, vault: Vault, binding: string, form: URLSearchParams): boolean {
  const origin = ctx.get('Origin');
  // Privacy tools and some proxies' referrer policies send "null"; the token alone then decides.
  if (origin && origin !== 'null' && origin !== `${ctx.protocol}://${ctx.host}`) return false;
  return sameSecret(form.get('csrf') ?? '', formToken(vault, binding));
}
