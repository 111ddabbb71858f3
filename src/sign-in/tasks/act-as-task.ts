import { isAppGuest, whyRefused } from '../../accounts/account-rule.ts';
import { accountsEntrustedTo } from '../../accounts/delegation/delegates.ts';
import { nameOf } from '../../accounts/user.ts';
import { needsSecondFactor } from '../../credentials/factors/second-factor-rules.ts';
import { showStep, type Step } from '../flow.ts';
import type { Task } from './task.ts';

const NAME = 'act-as';

/** The last task, so that nothing before it can be done to the other account. */
export const actAsTask: Task = async ({ flow, user, proof, advance }) => {
  if (proof.signedInAt !== undefined || proof.actAs || isAppGuest(user)) return undefined;
  const { db, settings } = flow.site;
  const others = (await accountsEntrustedTo(db.read, user.id)).filter(
    (other) => !whyRefused(other, 'person') && !isAppGuest(other),
  );
  if (others.length === 0) return undefined;

  const accounts = [user, ...others].map((account) => ({
    id: account.id,
    name: nameOf(account) ?? account.email ?? account.id,
  }));
  const step: Step = {
    name: NAME,
    show: (_flow, notice) => showStep(flow, NAME, { accounts }, { user, notice }),
    async submit(_flow, form) {
      if (form.get('account') === user.id) return advance({ ...proof, actAs: { userId: user.id } });
      const other = others.find(({ id }) => id === form.get('account'));
      if (!other) return step.show(flow, { text: 'form.stale', status: 400 });
      // A delegate must be no easier way into an account than its own.
      const needsFactor = await needsSecondFactor(db.read, settings.second_factor, other);
      await advance({ ...proof, actAs: { userId: other.id, needsSecondFactor: needsFactor } });
    },
  };
  return step;
};
