import type { Router } from '@koa/router';
import { KINDS } from '../../federation/kinds/table.ts';
import { receiveAnswer } from '../../federation/requests.ts';
import { enabledUpstream } from '../../federation/upstreams.ts';
import { showExpired } from '../../oidc/pages/way-back.ts';
import type { Site } from '../../oidc/site.ts';
import { readFormBody } from '../../web/body.ts';
import { seeOther, type RequestState, type WebContext } from '../../web/request.ts';

const MAX_ANSWER_BYTES = 256 * 1024;

async function callback(site: Site, ctx: WebContext, upstreamId: string): Promise<void> {
  const parameters =
    ctx.method === 'POST' ? await readFormBody(ctx, MAX_ANSWER_BYTES) : new URLSearchParams(ctx.querystring);
  const next = await receiveAnswer(site, upstreamId, parameters);
  if (next) return seeOther(ctx, next);
  ctx.state.notes.detail = 'the state is unknown, used, expired or of another upstream';
  await showExpired(site, ctx);
}

export function addUpstreamRoutes(router: Router<RequestState>, site: Site): void {
  router.get('/federation/:id/callback', (ctx) => callback(site, ctx, ctx.params.id ?? ''));
  router.post('/federation/:id/callback', (ctx) => callback(site, ctx, ctx.params.id ?? ''));
  router.get('/federation/:id/metadata', async (ctx) => {
    const context = await enabledUpstream(site, ctx.params.id);
    const kind = context && (await KINDS[context.upstream.type].load());
    if (!context || kind?.way !== 'redirect' || !kind.metadata) return;
    ctx.body = await kind.metadata(context);
    ctx.type = 'application/samlmetadata+xml';
  });
}
