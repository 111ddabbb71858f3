/** A value kept with one request, on its context: a WeakMap would cost the garbage collector far more. */
export class RequestSlot<Value> {
  readonly #key = Symbol();

  get(ctx: object | undefined): Value | undefined {
    return (ctx as Record<symbol, Value> | undefined)?.[this.#key];
  }

  set(ctx: object, value: Value): Value {
    (ctx as Record<symbol, Value>)[this.#key] = value;
    return value;
  }
}
