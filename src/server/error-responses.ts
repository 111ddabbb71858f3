import { errors } from 'oidc-provider';
import { PorticoError, type ErrorCode } from '../config/errors.ts';
import { isOutage } from '../storage/outage.ts';
import type { Pages } from '../web/pages.ts';
import type { WebContext, WebMiddleware } from '../web/request.ts';

interface Answer {
  status: number;
  topic: string;
}

const SERVER_ERROR: Answer = { status: 500, topic: 'server_error' };
const BUSY: Answer = { status: 503, topic: 'busy' };
const ANSWERS: Partial<Record<ErrorCode, Answer>> = {
  invalid_input: { status: 400, topic: 'bad_request' },
  not_found: { status: 404, topic: 'not_found' },
  too_large: { status: 413, topic: 'bad_request' },
  busy: BUSY,
};

function explain(error: unknown): Answer & { detail?: string } {
  if (error instanceof errors.OIDCProviderError && error.expose) {
    return { status: 400, topic: 'bad_app_request', detail: `${error.error}: ${error.error_description}` };
  }
  const answer = error instanceof PorticoError ? ANSWERS[error.code] : undefined;
  if (answer && error instanceof Error) return { ...answer, detail: error.message };
  // Last, because a caller who hangs up leaves the same codes as a database that does.
  return isOutage(error) ? BUSY : SERVER_ERROR;
}

function respond(pages: Pages, ctx: WebContext, error: unknown): void {
  const { status, topic, detail } = explain(error);
  Object.assign(ctx.state.notes, detail ? { detail } : { err: error });
  if (status === 503) ctx.set('Retry-After', '2');

  if (
    ctx.accepts('html', 'json') === 'json' ||
    (ctx.path.startsWith('/oauth/') && ctx.accepts('json', 'html') === 'json')
  ) {
    ctx.status = status;
    ctx.body = {
      error: status < 500 ? 'invalid_request' : status === 503 ? 'temporarily_unavailable' : 'server_error',
      error_description: detail,
    };
    return;
  }
  // A path that starts with two slashes would be a link to another site.
  const retry = (status >= 500 || ctx.method === 'POST') && /^\/\w/.test(ctx.originalUrl);
  const links = retry ? [{ href: ctx.originalUrl, label: 'link.try_again' }] : [];
  pages.message(ctx, { topic, detail, links }, { status });
}

/** Turns whatever was thrown, and whatever no route answered, into a page or JSON that says what happened. */
export function errorResponses(pages: Pages): WebMiddleware {
  return async (ctx, next) => {
    try {
      await next();
      // The library has answered 500 by itself. One that it has sent on to the app stays as it is.
      if (ctx.status === 500 && isOutage(ctx.state.notes.err)) throw ctx.state.notes.err;
      if (ctx.status === 404 && ctx.body === undefined)
        throw new PorticoError('not_found', `Nothing answers ${ctx.method} at this address.`);
    } catch (error) {
      respond(pages, ctx, error);
    }
    // The rest of a refused body would otherwise be read, or taken for the next request.
    if (!ctx.req.complete) ctx.set('Connection', 'close');
  };
}
