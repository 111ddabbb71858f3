import { BoundedQueue } from '../../hashing/bounded-queue.ts';

export interface Place {
  /** 1 for a caller who is alone. Those ahead count until they have their answer, however quick their check was. */
  position: number;
  inTurn: <T>(check: () => Promise<T>) => Promise<T>;
}

/**
 * Lets password checks in before they are counted, so that one that is shed under load costs the account nothing.
 * Checks for one name take turns: each counts as failed while it runs, and a burst of right passwords must not lock.
 */
export class GuessQueue {
  readonly #all = new BoundedQueue({ concurrency: 32, waiting: 256 });
  readonly #byName = new Map<string, { turns: BoundedQueue; callers: number }>();

  async join<T>(name: string, answer: (place: Place) => Promise<T>): Promise<T> {
    const line = this.#byName.get(name) ?? { turns: new BoundedQueue({ concurrency: 1, waiting: 64 }), callers: 0 };
    this.#byName.set(name, line);
    line.callers += 1;
    try {
      return await answer({ position: line.callers, inTurn: (check) => line.turns.run(() => this.#all.run(check)) });
    } finally {
      line.callers -= 1;
      if (line.callers === 0) this.#byName.delete(name);
    }
  }
}
