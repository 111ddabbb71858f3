import type { Router } from '@koa/router';
import { SIGN_IN_PATH } from '../oidc/site.ts';
import { showExpired } from '../oidc/way-back.ts';
import { readFormBody } from '../web/body.ts';
import { isOwnForm } from '../web/csrf.ts';
import { seeOther, type RequestState } from '../web/request.ts';
import { consentStep } from './consent-step.ts';
import { finishFlow, loadFlow, proofOf, signedInUser, type Flow, type SignInSite, type Step } from './flow.ts';
import { showHome } from './home-page.ts';
import { notAdmittedStep } from './not-admitted-step.ts';
import { passwordStep } from './password-step.ts';
import { pendingStep } from './pipeline.ts';

/** The server decides which step is due. A form only says which one it was drawn for. */
async function dueStep(flow: Flow): Promise<Step> {
  const { prompt, session } = flow.interaction;
  if (prompt.name === 'consent' && session) return consentStep(session.accountId);
  const proof = proofOf(flow);
  return (proof && (await pendingStep(flow, proof))) ?? (prompt.name === 'admission' ? notAdmittedStep : passwordStep);
}

/** Whether this page asks only because there was no session, and another tab has signed in since. */
async function signedInMeanwhile({ site, ctx, interaction }: Flow): Promise<boolean> {
  if (interaction.prompt.reasons.join() !== 'no_session' || interaction.result) return false;
  return (await signedInUser(site, ctx)) !== undefined;
}

async function showPage(flow: Flow): Promise<void> {
  const { prompt, lastSubmission, result, returnTo } = flow.interaction;
  if (result?.login) return seeOther(flow.ctx, returnTo);
  if (lastSubmission?.login && prompt.reasons.includes('id_token_hint')) {
    return finishFlow(flow, {
      error: 'login_required',
      error_description: 'another account than that of id_token_hint signed in',
    });
  }
  if (await signedInMeanwhile(flow)) return finishFlow(flow, {});
  await (await dueStep(flow)).show(flow);
}

async function submitForm(flow: Flow, form: URLSearchParams): Promise<void> {
  const { site, ctx, interaction, url } = flow;
  const step = await dueStep(flow);
  if (!isOwnForm(ctx, site.vault, interaction.uid, form)) return step.show(flow, { text: 'form.stale', status: 403 });
  if (form.get('decision') === 'cancel') {
    return finishFlow(flow, { error: 'access_denied', error_description: 'the person cancelled the sign-in' });
  }
  // Someone who went back to the password form may start over; no other step can be taken out of turn.
  if (form.get('step') === passwordStep.name && interaction.prompt.name !== 'consent')
    return passwordStep.submit(flow, form);
  if (form.get('step') !== step.name) return seeOther(ctx, url);
  await step.submit(flow, form);
}

export function addSignInRoutes(router: Router<RequestState>, site: SignInSite): void {
  router.get('/', (ctx) => showHome(site, ctx));

  router.get(`${SIGN_IN_PATH}/:uid`, async (ctx) => {
    const flow = await loadFlow(site, ctx, ctx.params.uid ?? '');
    await (flow ? showPage(flow) : showExpired(site, ctx));
  });

  router.post(`${SIGN_IN_PATH}/:uid`, async (ctx) => {
    const form = await readFormBody(ctx);
    const flow = await loadFlow(site, ctx, ctx.params.uid ?? '');
    await (flow ? submitForm(flow, form) : showExpired(site, ctx));
  });
}
