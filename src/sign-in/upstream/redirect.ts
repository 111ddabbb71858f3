import type { UpstreamContext } from '../../federation/kind.ts';
import { beginRequest, identityFrom, takeAnswer } from '../../federation/requests.ts';
import { nameOfUpstream } from '../../federation/upstreams.ts';
import { textParam } from '../../oidc/site.ts';
import { seeOther } from '../../web/request.ts';
import type { Flow } from '../flow.ts';
import { enterWith, named, showFailure } from './enter.ts';

export async function goToUpstream(flow: Flow, context: UpstreamContext, typedName?: string): Promise<void> {
  const { site, ctx, interaction, url } = flow;
  if (!(await site.rateLimit.allows(ctx, 'page_requests'))) return site.pages.tooManyRequests(ctx, url);
  const maxAge = textParam(interaction.params, 'max_age');
  const demands = {
    // A step-up that came this far needs a fresh sign-in too.
    forceLogin:
      (textParam(interaction.params, 'prompt')?.split(' ').includes('login') ?? false) ||
      interaction.prompt.name === 'second_factor',
    maxAgeSeconds: maxAge === undefined ? undefined : Number(maxAge),
    loginHint: typedName ?? textParam(interaction.params, 'login_hint'),
  };
  try {
    seeOther(ctx, await beginRequest(site, context, demands, { binding: interaction.uid, returnTo: url }));
  } catch (error) {
    await showFailure(flow, named(context), error);
  }
}

export async function returnFromUpstream(flow: Flow, secret: string): Promise<void> {
  const { site, ctx, interaction, url } = flow;
  const answer = await takeAnswer(site, secret, interaction.uid);
  // A reload, most likely.
  if (!answer) return seeOther(ctx, interaction.result ? url : `${url}&view=sign-in`);

  // Checking a signed answer is costly, and anyone can send one.
  if (!(await site.rateLimit.allows(ctx, 'failed_sign_ins'))) return site.pages.tooManyRequests(ctx, url);
  const found = await identityFrom(site, answer).catch((error: unknown) => ({ error }));
  if (!('error' in found)) {
    await site.rateLimit.refund(ctx, 'failed_sign_ins');
    return enterWith(flow, found.context, found.identity);
  }
  const name = await nameOfUpstream(site.db.read, site.vault, answer.upstreamId);
  await showFailure(flow, { id: answer.upstreamId, name }, found.error);
}
