import { Provider } from 'oidc-provider';
import { revokeGrant } from '../sessions/grants.ts';
import { consumeRecord } from '../sessions/protocol-records.ts';
import type { Tx } from '../storage/database.ts';
import type { WebMiddleware } from '../web/request.ts';
import { protocolContext } from './library-internals.ts';
import { actorOf, routePath, ROUTES, type Site } from './site.ts';

export interface TokenWrites {
  spent?: { model: string; id: string };
  issued: ((tx: Tx) => Promise<void>)[];
}

const writesOfRequest = new WeakMap<object, TokenWrites>();

/** Set during a token request, whose writes wait for its end. */
export function heldTokenWrites(): TokenWrites | undefined {
  const { ctx } = Provider;
  return ctx && writesOfRequest.get(ctx);
}

/**
 * Spends a code or refresh token and stores what it was traded for in one transaction. The library does these in
 * turn, and a crash or a full disk between them would leave the app with a used token and no new one.
 */
export function commitTokensTogether({ db, settings }: Site): WebMiddleware {
  return async (ctx, next) => {
    if (routePath(ctx) !== ROUTES.token) return next();
    const writes: TokenWrites = { issued: [] };
    writesOfRequest.set(ctx, writes);
    await next();

    const { spent } = writes;
    const issued = ctx.status === 200 ? writes.issued : [];
    if (ctx.status >= 500 || (!spent && issued.length === 0)) return;
    const [answer, grantId] = [ctx.body, protocolContext(ctx)?.entities.Grant?.jti];
    // Until they are stored, no failure may let these tokens out.
    ctx.body = {};
    const { status } = ctx;
    const won = await db.write(async (tx) => {
      if (spent && !(await consumeRecord(tx, spent.model, spent.id))) {
        const inGrace = spent.model === 'RefreshToken' && settings.lifetimes.refresh_reuse_grace > 0;
        if (grantId && !inGrace) await revokeGrant(tx, actorOf(ctx, 'oauth'), grantId, 'token_reused');
        return false;
      }
      for (const store of issued) await store(tx);
      return true;
    });
    ctx.status = won ? status : 400;
    ctx.body = won ? answer : { error: 'invalid_grant', error_description: 'grant request is invalid' };
    if (!won) Object.assign(ctx.state.notes, { error: 'invalid_grant', detail: `${spent?.model} already used` });
  };
}
