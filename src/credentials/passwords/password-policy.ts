import { createRequire } from 'node:module';
import { fold } from '../../accounts/names.ts';
import { fieldError } from '../../config/errors.ts';
import type { Settings } from '../../config/settings-schema.ts';
import { MAX_PASSWORD_BYTES } from '../../hashing/hasher.ts';

type Policy = Pick<Settings['passwords'], 'min_length'>;
type Names = (string | null | undefined)[];

export type PasswordProblem = 'too_short' | 'too_long' | 'control_characters' | 'same_as_name' | 'common';

let commonPasswords: Set<string> | undefined;

/** On zxcvbn's list of leaked passwords, which is loaded on first use, or one short run repeated. */
function isCommon(folded: string): boolean {
  commonPasswords ??= new Set(
    createRequire(import.meta.url)('@zxcvbn-ts/language-common').dictionary['passwords-common'],
  );
  return commonPasswords.has(folded) || /^(.{0,3})\1+$/su.test(folded);
}

/** For passwords that are being chosen. One that is only being checked may be anything. */
export function passwordProblem(policy: Policy, password: string, names: Names): PasswordProblem | undefined {
  if (Buffer.byteLength(password) > MAX_PASSWORD_BYTES) return 'too_long';
  if (Array.from(password).length < policy.min_length) return 'too_short';
  // Nobody can type these into a sign-in form.
  if (/(?!\t)\p{Cc}/u.test(password) || !password.isWellFormed()) return 'control_characters';
  const folded = fold(password);
  if (names.some((name) => name && [fold(name), fold(name.split('@')[0] ?? '')].includes(folded)))
    return 'same_as_name';
  return isCommon(folded) ? 'common' : undefined;
}

export function requireGoodPassword(policy: Policy, password: string, names: Names): void {
  const problem = passwordProblem(policy, password, names);
  if (!problem) return;
  const messages: Record<PasswordProblem, string> = {
    too_short: `must be at least ${policy.min_length} characters`,
    too_long: `must be at most ${MAX_PASSWORD_BYTES} bytes`,
    control_characters: 'must be one line of text',
    common: 'is one of the most common passwords, which are guessed first',
    same_as_name: 'must not be the login or the email address',
  };
  throw fieldError('password', messages[problem]);
}
