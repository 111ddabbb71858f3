import { randomBytes } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';

export interface Exchange {
  request: IncomingMessage;
  response: ServerResponse;
}

/** Keeps one value per browser in memory. The browser holds only a random id, never a token. */
export class CookieStore<Value> {
  readonly #values = new Map<string, Value>();
  readonly #name: string;
  readonly #seconds: number;
  readonly #attributes: string;

  constructor(name: string, seconds: number, appUrl: URL) {
    this.#name = name;
    this.#seconds = seconds;
    // Lax, not Strict: the cookie must come along when the provider sends the browser back.
    this.#attributes = `Path=/; HttpOnly; SameSite=Lax${appUrl.protocol === 'https:' ? '; Secure' : ''}`;
  }

  get({ request }: Exchange): Value | undefined {
    return this.#values.get(this.#idIn(request));
  }

  /** Always under a new id, so an id that someone planted beforehand is worth nothing. */
  set({ request, response }: Exchange, value: Value): void {
    const id = randomBytes(32).toString('base64url');
    this.#values.delete(this.#idIn(request));
    this.#values.set(id, value);
    setTimeout(() => this.#values.delete(id), this.#seconds * 1000).unref();
    response.appendHeader('Set-Cookie', `${this.#name}=${id}; Max-Age=${this.#seconds}; ${this.#attributes}`);
  }

  /** Returns the value and forgets it. */
  take({ request, response }: Exchange): Value | undefined {
    const id = this.#idIn(request);
    const value = this.#values.get(id);
    this.#values.delete(id);
    response.appendHeader('Set-Cookie', `${this.#name}=; Max-Age=0; ${this.#attributes}`);
    return value;
  }

  #idIn(request: IncomingMessage): string {
    const cookie = request.headers.cookie?.split('; ').find((pair) => pair.startsWith(`${this.#name}=`));
    return cookie?.slice(this.#name.length + 1) ?? '';
  }
}
