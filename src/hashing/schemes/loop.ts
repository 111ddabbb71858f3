import { runLoop } from '../loops/run-loop.ts';
import type { LoopName } from '../loops/table.ts';
import { isCheap, type Scheme } from './scheme.ts';

// Every round hashes the password again, so a stranger could multiply the cost by typing a long one. This allows
// 1,024 bytes up to 131,072 rounds, and 128 bytes at the most rounds that any format takes.
const MAX_ROUNDS_TIMES_BYTES = 2 ** 27;

/** A crypt-style loop, whose digest is the text of its checksum. */
export function loopScheme(loop: LoopName, rounds: number, salt: string, length: number): Scheme {
  return {
    length,
    weak: isCheap(rounds),
    async derive(password: Buffer): Promise<Buffer[]> {
      if (rounds * password.length > MAX_ROUNDS_TIMES_BYTES) return [];
      return [Buffer.from(await runLoop({ loop, password, salt, rounds }))];
    },
  };
}
