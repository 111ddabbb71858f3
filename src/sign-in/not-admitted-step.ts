import { nameOf } from '../accounts/user.ts';
import { showStep, signedInUser, type Step } from './flow.ts';
import { passwordStep } from './password-step.ts';

const NAME = 'not-admitted';

/** For someone who is signed in, at an app that is limited to others. They can go back, or use another account. */
export const notAdmittedStep: Step = {
  name: NAME,
  async show(flow, notice) {
    const user = await signedInUser(flow.site, flow.ctx);
    showStep(flow, NAME, { account: user && (user.email ?? nameOf(user)) }, { user, notice, status: 403 });
  },
  submit: async (flow) => passwordStep.show(flow),
};
