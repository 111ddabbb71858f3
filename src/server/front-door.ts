import { PorticoError } from '../config/errors.ts';
import type { Core } from '../installation/core.ts';
import { select } from '../storage/statements.ts';
import { issuerPath } from '../web/cookies.ts';
import type { WebContext, WebMiddleware } from '../web/request.ts';
import { securityHeaders } from '../web/security-headers.ts';

const OAUTH_METADATA = '/.well-known/oauth-authorization-server';

async function answerProbe({ db }: Core, ctx: WebContext, probe: string): Promise<void> {
  ctx.set('Cache-Control', 'no-store');
  try {
    if (probe === '/readyz') await select(db.read, 'SELECT id FROM installation');
    ctx.body = { status: 'ok' };
  } catch (error) {
    ctx.state.notes.err = error;
    ctx.status = 503;
    ctx.body = { status: 'database unavailable' };
  }
}

/** What every request meets first. Behind it, paths no longer carry the issuer's own. */
export function frontDoor(core: Core): WebMiddleware {
  const { issuer } = core.settings;
  const headers = securityHeaders(core.settings);
  const prefix = issuerPath(issuer);

  return async (ctx, next) => {
    ctx.set(headers);
    // A whole address in the request line would replace the issuer in what the library builds.
    if (!ctx.url.startsWith('/'))
      throw new PorticoError('invalid_input', 'The request must name a path, not a whole address.');
    if (ctx.url.includes('%00')) throw new PorticoError('invalid_input', 'The address contains a NUL character.');

    const { path } = ctx;
    const inside = path === prefix || path.startsWith(`${prefix}/`);
    const own = inside ? path.slice(prefix.length) || '/' : path;
    if (own === '/healthz' || own === '/readyz') return answerProbe(core, ctx, own);

    if (inside) {
      if (prefix) ctx.path = own;
    } else if (path === OAUTH_METADATA + prefix) {
      // RFC 8414 puts the issuer's path after the well-known name.
      ctx.path = OAUTH_METADATA;
    } else if (path === '/') {
      return ctx.redirect(`${issuer}/`);
    } else {
      throw new PorticoError(
        'not_found',
        `Portico is served under ${prefix}/ (issuer). A proxy must pass that path on.`,
      );
    }
    await next();
  };
}
