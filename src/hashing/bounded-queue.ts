import { PorticoError } from '../config/errors.ts';

export interface QueueLimits {
  concurrency: number;
  waiting: number;
}

/** Runs a few jobs at a time in order of arrival, and turns jobs away rather than let a backlog grow. */
export class BoundedQueue {
  readonly #limits: QueueLimits;
  readonly #waiting: (() => void)[] = [];
  #running = 0;

  constructor(limits: QueueLimits) {
    if (!(limits.concurrency >= 1 && limits.waiting >= 0)) {
      throw new RangeError('A queue needs a concurrency of 1 or more and a waiting room of 0 or more');
    }
    this.#limits = limits;
  }

  /** Jobs running plus jobs waiting. */
  get size(): number {
    return this.#running + this.#waiting.length;
  }

  async run<T>(work: () => Promise<T>): Promise<T> {
    if (this.#running < this.#limits.concurrency) {
      this.#running += 1;
    } else if (this.#waiting.length < this.#limits.waiting) {
      await new Promise<void>((start) => this.#waiting.push(start));
    } else {
      throw new PorticoError('busy', 'The server is busy. Try again in a moment.');
    }

    try {
      return await work();
    } finally {
      this.#release();
    }
  }

  #release(): void {
    // The slot passes straight to the next in line, so a newcomer cannot slip in between.
    const startNext = this.#waiting.shift();
    if (startNext) startNext();
    else this.#running -= 1;
  }
}
