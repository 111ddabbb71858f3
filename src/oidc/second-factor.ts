import type { User } from '../accounts/user.ts';
import type { Client } from '../clients/client.ts';
import { MFA, needsSecondFactor } from '../credentials/factors/second-factor-rules.ts';
import { isTrusted } from '../credentials/factors/trusted-browser.ts';
import { siteCookie } from '../web/cookies.ts';
import type { WebContext } from '../web/request.ts';
import { requestedAcr } from './requested-claims.ts';
import { textParam, type Site } from './site.ts';

export const ACR = { single: 'urn:portico:acr:1fa', multi: 'urn:portico:acr:mfa' };

export const SECOND_FACTOR_KEYS = ['twoFactor', 'admin', 'rights'] as const;

export function acrOf(methods: string[]): string {
  return methods.includes(MFA) ? ACR.multi : ACR.single;
}

/** Whether the app wants the real thing, for which a trusted browser is no substitute. */
export function appDemandsSecondFactor(client: Client, params: Record<string, unknown> | undefined): boolean {
  const lists = [textParam(params, 'acr_values')?.split(' ') ?? [], requestedAcr(params).values];
  return (
    client.definition.require_second_factor ||
    lists.some((accepted) => accepted.includes(ACR.multi) && !accepted.includes(ACR.single))
  );
}

/** The one question that a sign-in, an existing session and the account pages all ask. */
export async function lacksSecondFactor(
  { db, vault, settings }: Site,
  ctx: WebContext,
  user: Pick<User, 'id' | 'accessEpoch' | (typeof SECOND_FACTOR_KEYS)[number]>,
  { methods, demanded }: { methods: string[]; demanded: boolean },
): Promise<boolean> {
  if (methods.includes(MFA)) return false;
  if (demanded) return true;
  if (!(await needsSecondFactor(db.read, settings.second_factor, user))) return false;
  // Only beside the password: a reset link opened in a trusted browser must not skip the factor.
  const token = ctx.cookies.get(siteCookie(settings.issuer, 'trust').name, { signed: false });
  if (!token || !methods.includes('pwd')) return true;
  return !(await isTrusted(db.read, vault, token, user, settings.second_factor.trust_browser));
}
