import { PorticoError } from '../../config/errors.ts';

class Truncation extends PorticoError {}

export function truncated(name: string, evidence: string): PorticoError {
  return new Truncation('invalid_input', `${name}: is truncated: ${evidence}; export or copy it again`);
}

export function isTruncation(error: unknown): boolean {
  return error instanceof Truncation;
}

/** For a look ahead, which leaves it to the reading of records to report an early end. */
export async function* untilTruncated<Item>(items: AsyncIterable<Item>): AsyncGenerator<Item> {
  try {
    yield* items;
  } catch (error) {
    if (!isTruncation(error)) throw error;
  }
}

export function unreadable(where: string, problem: string, cause?: unknown): PorticoError {
  return new PorticoError('invalid_input', `${where}: ${problem}`, { cause });
}
