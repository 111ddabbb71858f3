import { Histogram, type Registry } from 'prom-client';
import { REGISTRATION_PATH, ROUTES } from '../../oidc/site.ts';
import { issuerPath } from '../../web/cookies.ts';
import type { WebMiddleware } from '../../web/request.ts';

// Labels come from these lists and never from the request, or a stranger could make any number of series.
const METHODS = new Set(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']);
const LABELS = [
  ...Object.values(ROUTES),
  REGISTRATION_PATH,
  '/.well-known',
  '/account',
  '/admin',
  '/api',
  '/assets',
  '/federation',
  '/forward-auth',
  '/healthz',
  '/link',
  '/metrics',
  '/readyz',
  '/sign-in',
];

export function timeRequests(issuer: string, registry: Registry): WebMiddleware {
  const prefix = issuerPath(issuer);
  const requests = new Histogram({
    name: 'portico_http_request_duration_seconds',
    help: 'Requests, by how their path begins.',
    labelNames: ['method', 'route', 'status'],
    buckets: [0.005, 0.025, 0.1, 0.25, 0.5, 1, 2.5, 10],
    registers: [registry],
  });

  return async (ctx, next) => {
    const path = ctx.url.startsWith(`${prefix}/`) ? ctx.url.slice(prefix.length) : ctx.url;
    const route = LABELS.find((label) => path.startsWith(label) && /^([/?]|$)/.test(path.slice(label.length)));
    const finish = requests.startTimer({
      method: METHODS.has(ctx.method) ? ctx.method : 'other',
      route: route ?? 'other',
    });
    await next();
    finish({ status: ctx.status });
  };
}
