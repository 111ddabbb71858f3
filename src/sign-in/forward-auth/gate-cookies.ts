import type { Client } from '../../clients/client.ts';
import type { Vault } from '../../storage/vault.ts';
import type { WebContext } from '../../web/request.ts';

/** The proxy hands these on to the browser, so they are cookies of the app's host. The app sees them, and they are sealed. */
export class GateCookies {
  readonly #ctx: WebContext;
  readonly #vault: Vault;
  readonly #clientId: string;
  readonly #secure: boolean;

  constructor(ctx: WebContext, vault: Vault, client: Client, callback: URL) {
    this.#ctx = ctx;
    this.#vault = vault;
    this.#clientId = client.id;
    this.#secure = callback.protocol === 'https:';
  }

  get<Value>(name: string): Value | undefined {
    try {
      return JSON.parse(
        this.#vault.open(
          `gate ${name}`,
          this.#ctx.cookies.get(this.#fullName(name), { signed: false }) ?? '',
          this.#clientId,
        ),
      );
    } catch {
      return undefined;
    }
  }

  set(name: string, value: unknown, lifetimeMs: number): void {
    const sealed = this.#vault.seal(`gate ${name}`, JSON.stringify(value), this.#clientId);
    const attributes = `Path=/; Max-Age=${Math.floor(lifetimeMs / 1000)}; HttpOnly; SameSite=Lax${this.#secure ? '; Secure' : ''}`;
    this.#ctx.append('Set-Cookie', `${this.#fullName(name)}=${sealed}; ${attributes}`);
  }

  #fullName(name: string): string {
    return `${this.#secure ? '__Host-' : ''}portico_gate_${name}_${this.#vault.sign('gate cookie', this.#clientId).slice(0, 6)}`;
  }
}
