import { parentPort } from 'node:worker_threads';
import { type LoopJob, LOOPS } from './table.ts';

parentPort?.on('message', ({ loop, password, salt, rounds }: LoopJob) => {
  parentPort?.postMessage(LOOPS[loop](Buffer.from(password), salt, rounds), []);
});
