import { orderShownBy, parseTime, type DateOrder, type ParsedTime } from './dates.ts';

/** Reads the dates of one export, which may show in a late row whether the day or the month comes first. */
export class DateReader {
  /** An ambiguous date was met, and the export has not been searched for one that settles it. */
  needsSearch = false;
  #order: DateOrder | undefined;
  #searched = false;
  #shown: Set<DateOrder> | undefined;

  constructor(order?: DateOrder) {
    this.#order = order;
  }

  read(value: unknown): ParsedTime {
    const time = parseTime(value, this.#order);
    if (this.#shown) {
      const order = orderShownBy(value);
      if (order) this.#shown.add(order);
      return time === 'ambiguous' ? null : time;
    }
    if (time === 'ambiguous' && !this.#searched) this.needsSearch = true;
    return time;
  }

  /** Returns the order, if the dates met during `readAll` show exactly one. */
  async search(readAll: () => Promise<void>): Promise<DateOrder | undefined> {
    this.needsSearch = false;
    this.#searched = true;
    this.#shown = new Set();
    await readAll();
    if (this.#shown.size === 1) [this.#order] = this.#shown;
    this.#shown = undefined;
    return this.#order;
  }
}
