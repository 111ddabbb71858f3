import { whyNoMailProof } from '../credentials/mail-proof.ts';
import { passwordProblem } from '../credentials/passwords/password-policy.ts';
import { setPassword } from '../credentials/passwords/set-password.ts';
import { hashedPassword, unsealedHash } from '../credentials/passwords/stored-password.ts';
import type { AccountPage } from './account-page.ts';
import { changeAccount, staySignedIn, type Visit } from './visit.ts';

async function mayHavePassword({ site, user }: Visit): Promise<boolean> {
  return (await whyNoMailProof(site.db.read, user)) === undefined;
}

/** Saving the same password again would clear "must change" and restart its maximum age. */
async function isCurrent({ site, user }: Visit, password: string): Promise<boolean> {
  if (user.passwordHash === null) return false;
  return ['right', 'outdated'].includes(
    (await site.hasher.verify(unsealedHash(site.vault, user.passwordHash), password)).kind,
  );
}

export const passwordPage: AccountPage = {
  name: 'password',
  data: async (visit) => ({
    allowed: await mayHavePassword(visit),
    changedAt: visit.user.passwordHash && visit.user.passwordChangedAt,
    username: visit.user.login ?? visit.user.email,
    minLength: visit.site.settings.passwords.min_length,
  }),
  actions: {
    change: {
      async run(visit, form) {
        const { site, user, actor } = visit;
        if (!(await mayHavePassword(visit))) return { problem: 'account_password.not_allowed', status: 403 };
        const password = form.get('password') ?? '';
        const problem = passwordProblem(site.settings.passwords, password, [user.login, user.email]);
        if (problem)
          return {
            problem: `password.${problem}`,
            field: 'password',
            values: { min: site.settings.passwords.min_length },
          };
        if (await isCurrent(visit, password)) return { problem: 'password.unchanged', field: 'password' };

        const stored = await hashedPassword(site.hasher, password);
        await staySignedIn(visit, await changeAccount(visit, (tx, locked) => setPassword(tx, actor, locked, stored)));
        return { done: 'password_changed' };
      },
    },
  },
};
