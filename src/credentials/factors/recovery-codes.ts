import { randomInt } from 'node:crypto';
import { markCredentialChanged } from '../../accounts/mark-changed.ts';
import { notify } from '../../accounts/notices/notices.ts';
import type { User } from '../../accounts/user.ts';
import { audit, type Actor } from '../../audit/audit.ts';
import type { Tx } from '../../storage/database.ts';
import { execute } from '../../storage/statements.ts';
import { factorsOf, insertFactor, lookupOf, type NewFactor } from './factors.ts';
import { plainCode } from './guess-code.ts';

const COUNT = 10;
// Nothing that is mistaken for something else on paper.
const ALPHABET = 'abcdefghjkmnpqrstuvwxyz23456789';

function randomGroup(): string {
  return Array.from({ length: 4 }, () => ALPHABET[randomInt(ALPHABET.length)]).join('');
}

export function recoveryFactors(userId: string, codes: string[]): NewFactor[] {
  const distinct = [...new Set(codes.map(plainCode))].filter(Boolean).slice(0, 100);
  return distinct.map((code) => ({ kind: 'recovery', identity: `${userId} ${code}` }));
}

/** Replaces the account's codes, and returns the new ones this once. */
export async function renewRecoveryCodes(tx: Tx, actor: Actor, user: User): Promise<string[]> {
  const codes = Array.from({ length: COUNT }, () => `${randomGroup()}-${randomGroup()}-${randomGroup()}`);
  await execute(tx, "DELETE FROM factors WHERE user_id = ? AND kind = 'recovery'", [user.id]);
  for (const factor of recoveryFactors(user.id, codes)) await insertFactor(tx, user.id, factor);
  await audit(tx, actor, 'factor.added', { userId: user.id, kind: 'recovery' });
  return codes;
}

/** For after a factor was added: an account that has no codes gets them. */
export async function recoveryCodesIfNone(tx: Tx, actor: Actor, user: User): Promise<string[] | undefined> {
  return (await factorsOf(tx, user.id)).some(({ kind }) => kind === 'recovery')
    ? undefined
    : renewRecoveryCodes(tx, actor, user);
}

export async function redeemRecoveryCode(tx: Tx, user: User, code: string): Promise<boolean> {
  const lookup = lookupOf(tx.vault, 'recovery', `${user.id} ${code}`);
  if ((await execute(tx, 'DELETE FROM factors WHERE lookup = ? AND user_id = ?', [lookup, user.id])) === 0)
    return false;
  // So that a later import leaves the account alone and does not bring the code back, even if this sign-in ends here.
  await markCredentialChanged(tx, user);
  const left = (await factorsOf(tx, user.id)).filter(({ kind }) => kind === 'recovery').length;
  await notify(tx, user, { topic: 'recovery_code_used', values: { left } });
  return true;
}
