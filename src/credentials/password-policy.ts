import { fold } from '../accounts/names.ts';
import { fieldError } from '../config/errors.ts';
import type { Settings } from '../config/settings-schema.ts';
import { MAX_PASSWORD_BYTES } from '../hashing/hasher.ts';

type Policy = Pick<Settings['passwords'], 'min_length'>;
type Names = (string | null | undefined)[];

export type PasswordProblem = 'too_short' | 'too_long' | 'control_characters' | 'same_as_name';

/** For passwords that are being chosen. One that is only being checked may be anything. */
export function passwordProblem(policy: Policy, password: string, names: Names): PasswordProblem | undefined {
  if (Buffer.byteLength(password) > MAX_PASSWORD_BYTES) return 'too_long';
  if (Array.from(password).length < policy.min_length) return 'too_short';
  // Nobody can type these into a sign-in form.
  if (/(?!\t)\p{Cc}/u.test(password) || !password.isWellFormed()) return 'control_characters';
  return names.some((name) => name && fold(name) === fold(password)) ? 'same_as_name' : undefined;
}

export function requireGoodPassword(policy: Policy, password: string, names: Names): void {
  const problem = passwordProblem(policy, password, names);
  if (!problem) return;
  const messages: Record<PasswordProblem, string> = {
    too_short: `must be at least ${policy.min_length} characters`,
    too_long: `must be at most ${MAX_PASSWORD_BYTES} bytes`,
    control_characters: 'must be one line of text',
    same_as_name: 'must not be the login or the email address',
  };
  throw fieldError('password', messages[problem]);
}
