import { nameOf } from '../accounts/user.ts';
import { admits } from '../clients/admission.ts';
import { finishFlow, showStep, signedInUser, type Step } from './flow.ts';
import { passwordStep } from './password-step.ts';

const NAME = 'not-admitted';

/** For someone who is signed in, at an app that is limited to others. They can go back, or use another account. */
export const notAdmittedStep: Step = {
  name: NAME,
  async show(flow, notice) {
    const user = await signedInUser(flow.site, flow.ctx);
    if (!user) return passwordStep.show(flow, notice);
    // Someone who has asked for access reloads this page to see whether they have it.
    if (await admits(flow.site.db.read, flow.client, user)) return finishFlow(flow, {});
    showStep(flow, NAME, { account: user.email ?? nameOf(user) }, { user, notice, status: 403 });
  },
  submit: async (flow) => passwordStep.show(flow),
};
