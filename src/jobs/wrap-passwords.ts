import { setTimeout as sleep } from 'node:timers/promises';
import { MINUTE } from '../config/values.ts';
import { wrapSealedHashes } from '../credentials/passwords/legacy-passwords.ts';
import type { Job } from './scheduler.ts';

const STEP_BACK_MS = 250;

/** One hash at a time, and far more slowly while people are signing in. */
export const wrapPasswords: Job = {
  id: 'wrap_passwords',
  everyMs: MINUTE,
  async runBatch(core) {
    if (core.hasher.waiting() > 0) await sleep(STEP_BACK_MS);
    return (await wrapSealedHashes(core, 1)) > 0;
  },
};
