import type { User } from '../../accounts/user.ts';
import { replacementProblem } from '../../credentials/passwords/replacement.ts';
import { mustChoosePassword, setPassword } from '../../credentials/passwords/set-password.ts';
import { hashedPassword } from '../../credentials/passwords/stored-password.ts';
import { showStep, type Flow, type Notice } from '../flow.ts';
import { changeProvenUser, type Progress, type Task } from './task.ts';

const NAME = 'new-password';

function show(flow: Flow, user: User, notice?: Notice): void {
  const data = { username: user.login ?? user.email, minLength: flow.site.settings.passwords.min_length };
  showStep(flow, NAME, data, { user, notice });
}

export function isNewPasswordDue({ user, proof }: Progress): boolean {
  // Someone who steps an old session up has not shown the password just now, and may not replace it.
  const mustChange =
    proof.signedInAt === undefined && !proof.upstreamId && proof.methods.includes('pwd') && mustChoosePassword(user);
  return mustChange || Boolean(proof.resetsPassword);
}

export const newPasswordTask: Task = (progress) => {
  if (!isNewPasswordDue(progress)) return undefined;
  const { user, proof, advance } = progress;
  return {
    name: NAME,
    show: (flow, notice) => show(flow, user, notice),
    async submit(flow, form) {
      const { hasher, settings } = flow.site;
      const password = form.get('password') ?? '';
      const problem = await replacementProblem(flow.site, user, password);
      if (problem)
        return show(flow, user, {
          text: `password.${problem}`,
          values: { min: settings.passwords.min_length },
          status: 400,
        });

      const stored = await hashedPassword(hasher, password);
      const changed = await changeProvenUser(progress, (tx, locked) =>
        setPassword(tx, { ...flow.actor, userId: user.id }, locked, stored),
      );
      await advance(changed ? { ...proof, accessEpoch: changed.accessEpoch, resetsPassword: false } : proof);
    },
  };
};
