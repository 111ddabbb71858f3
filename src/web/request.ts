import type { Next, ParameterizedContext } from 'koa';

export interface RequestState {
  requestId: string;
  /** The caller's address, after trusted proxies. */
  ip: string;
  /** Added to this request's log line. Never a secret. */
  notes: Record<string, unknown>;
}

export type WebContext = ParameterizedContext<RequestState>;
export type WebMiddleware = (ctx: WebContext, next: Next) => Promise<void>;

export function queryValue(ctx: Pick<WebContext, 'query'>, name: string): string | undefined {
  const value = ctx.query[name];
  return typeof value === 'string' ? value : undefined;
}

/** 303, so that a browser follows it with GET whatever it sent. */
export function seeOther(ctx: WebContext, url: string): void {
  ctx.status = 303;
  ctx.redirect(url);
}
