import { createGuardrails, generateURI, ScureBase32Plugin, verifySync } from 'otplib';
import { z } from 'zod';
import type { User } from '../../accounts/user.ts';
import type { Tx } from '../../storage/database.ts';
import type { Vault } from '../../storage/vault.ts';
import { dataOf, Factors, factorsOf, type NewFactor } from './factors.ts';

const base32 = new ScureBase32Plugin();
// Other systems have handed out secrets of 80 bits, which the library refuses by default.
const guardrails = createGuardrails({ MIN_SECRET_BYTES: 10, MAX_SECRET_BYTES: 128 });

const BASE32 = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567';

/** Some systems draw a secret letter by letter. Apps ignore its bits past the last whole byte; the library refuses them. */
function wholeBytesOf(secret: string): string {
  if (!/^[A-Z2-7]{2,}$/.test(secret)) return secret;
  const bits = Math.floor((secret.length * 5) / 8) * 8;
  const letters = Math.ceil(bits / 5);
  const spare = letters * 5 - bits;
  return secret.slice(0, letters - 1) + BASE32.charAt((BASE32.indexOf(secret.charAt(letters - 1)) >> spare) << spare);
}

function isSecret(text: string): boolean {
  try {
    const { length } = base32.decode(text);
    return length >= 10 && length <= 128;
  } catch {
    return false;
  }
}

export const totpSettings = z.strictObject({
  secret: z
    .string()
    .max(400)
    .transform((text) => wholeBytesOf(text.replaceAll(/[\s=-]/g, '').toUpperCase()))
    .refine(isSecret, 'must be Base32 of 10 to 128 bytes'),
  digits: z.literal([6, 7, 8]).default(6),
  period: z.int().min(10).max(300).default(30),
  algorithm: z.enum(['sha1', 'sha256', 'sha512']).default('sha1'),
});

export type Totp = z.output<typeof totpSettings>;

/**
 * The secret that a set-up page shows. It is derived, so that nothing is stored before it is confirmed and a phone
 * that reloads the page after a visit to the authenticator app shows the same one.
 */
export function offeredTotp(vault: Vault, user: User, binding: string): Totp {
  const key = Buffer.from(vault.sign('totp offer', `${binding} ${user.id} ${user.version}`), 'base64url').subarray(
    0,
    20,
  );
  return totpSettings.parse({ secret: base32.encode(key, { padding: false }) });
}

export function totpUri(siteName: string, user: User, totp: Totp): string {
  return generateURI({
    ...totp,
    issuer: siteName.replaceAll(':', ' '),
    label: (user.login ?? user.email ?? user.id).replaceAll(':', ' '),
  });
}

/** The step that this code belongs to, allowing for a clock that is one step off either way. */
export function matchingStep(totp: Totp, code: string): number | undefined {
  if (code.length !== totp.digits || !/^\d+$/.test(code)) return undefined;
  const result = verifySync({
    ...totp,
    guardrails,
    token: code,
    epoch: Math.floor(Date.now() / 1000),
    epochTolerance: totp.period,
  });
  return result.valid && 'timeStep' in result ? result.timeStep : undefined;
}

/** `usedStep` is that of the code that confirmed it, which must not sign in as well. */
export function totpFactor(userId: string, totp: Totp, usedStep = 0): NewFactor {
  return { kind: 'totp', identity: `${userId} ${totp.secret}`, data: totp, lastStep: usedStep };
}

export async function redeemTotp(tx: Tx, user: User, code: string): Promise<boolean> {
  for (const factor of await factorsOf(tx, user.id)) {
    const step = factor.kind === 'totp' ? matchingStep(dataOf<Totp>(tx.vault, factor), code) : undefined;
    if (step === undefined) continue;
    // One conditional update, so that two requests with the same code cannot both win.
    if (
      await Factors.update(tx, { lastStep: step, lastUsedAt: Date.now() }, 'id = ? AND last_step < ?', [
        factor.id,
        step,
      ])
    )
      return true;
  }
  return false;
}
