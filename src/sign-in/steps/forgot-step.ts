import { requestReset } from '../../credentials/passwords/password-links.ts';
import { languagesOf, originOf, showStep, typedName, withinRateLimit, type Step } from '../flow.ts';

const NAME = 'forgot';

export const forgotStep: Step = {
  name: NAME,
  show: (flow, notice) => showStep(flow, NAME, {}, { notice }),
  async submit(flow, form) {
    const { site, ctx, actor, url } = flow;
    const name = typedName(form);
    if (!name) return forgotStep.show(flow, { text: 'form.name_missing', status: 400 });
    if (!(await withinRateLimit(flow, 'mail_requests', forgotStep))) return;

    await requestReset(site, actor, name, originOf(flow));
    site.pages.message(
      ctx,
      { topic: 'reset_sent', links: [{ href: url, label: 'link.back_to_sign_in' }] },
      { languages: languagesOf(flow) },
    );
  },
};
