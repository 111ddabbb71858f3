import { setTimeout as sleep } from 'node:timers/promises';
import type { Settings } from '../../config/settings-schema.ts';

/** For work that is longer when an account exists: the answer waits until the difference cannot be seen. */
export async function inEvenTime<T>({ passwords }: Settings, work: () => Promise<T>): Promise<T> {
  const [result] = await Promise.all([work(), sleep(passwords.failure_delay)]);
  return result;
}
