import type { WebMiddleware } from '../../web/request.ts';
import { protocolContext, selfSendingForm } from '../library-internals.ts';
import { textParam, type Site } from '../site.ts';

/** Draws the library's bare form for form_post, a change of account and a needless sign-out as a hosted page. */
export function forwardPage({ pages }: Site): WebMiddleware {
  return async (ctx, next) => {
    await next();
    const form = selfSendingForm(ctx);
    if (!form) return;
    const languages = [textParam(protocolContext(ctx)?.params, 'ui_locales')];
    pages.show(ctx, 'forward', form, { status: ctx.status, languages });
  };
}
