import { nameOf } from '../../accounts/user.ts';
import { audit } from '../../audit/audit.ts';
import { admits } from '../../clients/admission.ts';
import { finishFlow, showStep, signedInUser, type Step } from '../flow.ts';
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
    const refusal = { userId: user.id, clientId: flow.client.id, reason: 'not_admitted' };
    await flow.site.db.write((tx) => audit(tx, flow.actor, 'sign_in.refused', refusal));
    showStep(flow, NAME, { account: user.email ?? nameOf(user) }, { user, notice, status: 403 });
  },
  submit: async (flow) => passwordStep.show(flow),
};
