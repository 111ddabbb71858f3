import type { Settings } from '../config/settings-schema.ts';
import { claimBudget, exhaustedUntil, refundBudget, type Budget } from '../storage/budgets.ts';
import type { Database, Tx } from '../storage/database.ts';
import { networkOf } from './client-address.ts';
import type { WebContext } from './request.ts';

export type LimitName = Exclude<keyof Settings['rate_limit'], 'enabled' | 'window'>;

/** Limits by address, counted in the database so that they hold across nodes. */
export class RateLimit {
  readonly #db: Database;
  readonly #settings: Settings['rate_limit'];

  constructor(db: Database, settings: Settings['rate_limit']) {
    this.#db = db;
    this.#settings = settings;
  }

  /** Counts the request. Over the limit it sets the status and `Retry-After`, and the caller supplies the body. */
  async allows(ctx: WebContext, name: LimitName): Promise<boolean> {
    if (!this.#settings.enabled) return true;
    const budget = this.#budget(ctx, name);
    // Looking first means that a flood costs reads, not writes.
    const until = await exhaustedUntil(this.#db.read, budget);
    if (until === undefined && (await this.#db.write((tx) => claimBudget(tx, budget)))) return true;

    const waitMs = until === undefined ? budget.windowMs : until - Date.now();
    ctx.status = 429;
    ctx.set('Retry-After', String(Math.max(1, Math.ceil(waitMs / 1000))));
    ctx.state.notes.limit = `rate_limit.${name}`;
    return false;
  }

  /** Takes back a count, for a limit that is about failures and a request that succeeded. */
  async refund(ctx: WebContext, name: LimitName): Promise<void> {
    if (this.#settings.enabled) await this.#db.write((tx) => this.refundIn(tx, ctx, name));
  }

  async refundIn(tx: Tx, ctx: WebContext, name: LimitName): Promise<void> {
    if (this.#settings.enabled) await refundBudget(tx, this.#budget(ctx, name).id);
  }

  #budget(ctx: WebContext, name: LimitName): Budget {
    return {
      id: `rate:${name}:${networkOf(ctx.state.ip)}`,
      limit: this.#settings[name],
      windowMs: this.#settings.window,
    };
  }
}
