import { lockUser } from '../accounts/find-user.ts';
import type { User } from '../accounts/user.ts';
import { passwordProblem } from '../credentials/password-policy.ts';
import { whyPasswordIsOff } from '../credentials/password-state.ts';
import { mustChoosePassword, setPassword } from '../credentials/set-password.ts';
import { hashedPassword, unsealedHash } from '../credentials/stored-password.ts';
import { showStep, type Flow, type Notice } from './flow.ts';
import type { Task } from './task.ts';

const NAME = 'new-password';

function show(flow: Flow, user: User, notice?: Notice): void {
  const data = { username: user.login ?? user.email, minLength: flow.site.settings.passwords.min_length };
  showStep(flow, NAME, data, { user, notice });
}

async function problemWith({ site }: Flow, user: User, password: string): Promise<string | undefined> {
  const problem = passwordProblem(site.settings.passwords, password, [user.login, user.email]);
  if (problem || user.passwordHash === null) return problem;
  const { kind } = await site.hasher.verify(unsealedHash(site.vault, user.passwordHash), password);
  return kind === 'right' || kind === 'outdated' ? 'unchanged' : undefined;
}

export const newPasswordTask: Task = {
  isDue: (user, proof) => proof.methods.includes('pwd') && mustChoosePassword(user),
  step: (user, proof, advance) => ({
    name: NAME,
    show: (flow, notice) => show(flow, user, notice),
    async submit(flow, form) {
      const { db, hasher, settings } = flow.site;
      const password = form.get('password') ?? '';
      const problem = await problemWith(flow, user, password);
      if (problem)
        return show(flow, user, {
          text: `password.${problem}`,
          values: { min: settings.passwords.min_length },
          status: 400,
        });

      const stored = await hashedPassword(hasher, password);
      const accessEpoch = await db.write(async (tx) => {
        const locked = await lockUser(tx, user.id);
        // If access was ended or the password shut off meanwhile, the proof is void, and the pipeline starts over.
        if (locked.accessEpoch !== proof.accessEpoch || (await whyPasswordIsOff(tx, locked))) return proof.accessEpoch;
        return (await setPassword(tx, { ...flow.actor, userId: user.id }, locked, stored)).accessEpoch;
      });
      await advance(flow, { ...proof, accessEpoch });
    },
  }),
};
