import { errors, Provider } from 'oidc-provider';
import type { Database, Tx } from '../../storage/database.ts';
import type { WebContext, WebMiddleware } from '../../web/request.ts';
import { showExpired } from '../pages/way-back.ts';
import { RequestSlot } from '../request-slot.ts';
import { actorOf, routePath, ROUTES, type Site } from '../site.ts';
import { spendRecord, type Spent } from './spend-record.ts';

type Write = (tx: Tx) => Promise<unknown>;

interface Held {
  spent?: Spent;
  writes: Write[];
}

const heldByRequest = new RequestSlot<Held>();
const REDIRECT_HEADERS = ['Location', 'Set-Cookie'];

/** For a write whose result nothing reads: it waits for the end of a token or authorization request. */
export async function writeWithRequest(db: Database, write: Write): Promise<void> {
  const held = heldByRequest.get(Provider.ctx);
  if (held) held.writes.push(write);
  else await db.write(write);
}

/** False outside those requests, where the caller must spend the record itself. */
export function spendWithRequest(spent: Spent): boolean {
  const held = heldByRequest.get(Provider.ctx);
  if (held) held.spent = spent;
  return held !== undefined;
}

async function commitTokens({ db, settings }: Site, ctx: WebContext, { spent, writes }: Held): Promise<void> {
  const { status, body } = ctx;
  const issued = status === 200 ? writes : [];
  if (status >= 500 || (!spent && issued.length === 0)) return;
  // Until they are stored, no failure may let these tokens out.
  ctx.body = {};
  const won = await db.write(async (tx) => {
    if (spent && !(await spendRecord(tx, settings, actorOf(ctx, 'oauth'), spent))) return false;
    for (const write of issued) await write(tx);
    return true;
  });
  ctx.status = won ? status : 400;
  ctx.body = won ? body : { error: 'invalid_grant', error_description: 'grant request is invalid' };
  if (!won) Object.assign(ctx.state.notes, { error: 'invalid_grant', detail: `${spent?.model} already used` });
}

async function commitAuthorization(site: Site, ctx: WebContext, { spent, writes }: Held): Promise<void> {
  if (writes.length === 0 && !spent) return;
  try {
    await site.db.write(async (tx) => {
      for (const write of writes) await write(tx);
      if (spent && !(await spendRecord(tx, site.settings, actorOf(ctx, 'oauth'), spent)))
        throw new errors.InvalidRequestUri('request_uri was already used');
    });
  } catch (error) {
    // The browser gets no code, and keeps the cookie with which it can try again.
    for (const header of REDIRECT_HEADERS) ctx.remove(header);
    if (!(error instanceof errors.SessionNotFound)) throw error;
    await showExpired(site, ctx);
  }
}

/**
 * Gives a request's writes one transaction. The library makes them in turn, and a crash or a full disk between them
 * would leave an app with a used token and no new one, or a person with a finished sign-in and no code.
 */
export function commitTogether(site: Site): WebMiddleware {
  return async (ctx, next) => {
    const path = routePath(ctx);
    const isToken = path === ROUTES.token;
    if (!isToken && !`${path}/`.startsWith(`${ROUTES.authorization}/`)) return next();
    const held = heldByRequest.set(ctx, { writes: [] });
    await next();
    await (isToken ? commitTokens : commitAuthorization)(site, ctx, held);
  };
}
