import type { User } from '../accounts/user.ts';
import type { NewFactor } from '../credentials/factors/factors.ts';
import { plainCode } from '../credentials/factors/guess-code.ts';
import { checkNewPasskey } from '../credentials/factors/passkeys.ts';
import { matchingStep, offeredTotp, totpFactor, totpUri } from '../credentials/factors/totp.ts';
import type { Site } from '../oidc/site.ts';
import { describeDevice } from '../web/device.ts';
import { qrCodeSvg } from '../web/qr-code.ts';
import type { WebContext } from '../web/request.ts';

/** A factor that the person has just shown to work, with its `amr` value. */
export interface Enrolled {
  factor: NewFactor;
  method: string;
}

/** What a page needs to set up an authenticator app. */
export function totpOffer({ vault, settings }: Site, user: User, binding: string): object {
  const totp = offeredTotp(vault, user, binding);
  const uri = totpUri(settings.branding.name, user, totp);
  return { uri, qr: qrCodeSvg(uri), key: totp.secret.replaceAll(/.{4}(?!$)/g, '$& ') };
}

/** Checks the form of a set-up page, which sends either a passkey or a code. Returns the key of a text if it fails. */
export async function checkEnrolment(
  site: Site,
  ctx: WebContext,
  user: User,
  binding: string,
  form: URLSearchParams,
): Promise<Enrolled | string> {
  const passkey = form.get('passkey');
  if (passkey !== null) {
    const checked = await checkNewPasskey(site, binding, user.id, passkey);
    return checked
      ? { ...checked, factor: { ...checked.factor, name: describeDevice(ctx.get('User-Agent')) } }
      : 'passkey.refused';
  }
  const totp = offeredTotp(site.vault, user, binding);
  const step = matchingStep(totp, plainCode(form.get('code') ?? ''));
  return step === undefined ? 'code.wrong' : { factor: totpFactor(user.id, totp, step), method: 'otp' };
}
