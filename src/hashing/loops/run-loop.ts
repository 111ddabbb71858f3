import { once } from 'node:events';
import { extname } from 'node:path';
import { Worker } from 'node:worker_threads';
import type { LoopJob } from './table.ts';

// The compiler rewrites the endings of imports, but not of a URL.
const WORKER_FILE = new URL(`./worker${extname(import.meta.filename)}`, import.meta.url);

const idle: Worker[] = [];

/** A thread starts when none is idle, so there are never more than the hashing queue runs jobs at once. */
export async function runLoop(job: LoopJob): Promise<string> {
  // Some of the flags that Node itself was started with are not allowed in a worker.
  const worker = idle.pop() ?? new Worker(WORKER_FILE, { execArgv: [] });
  // A small Buffer is a view of a shared pool, all of which would be copied along.
  const password = Uint8Array.from(job.password);
  worker.ref();
  worker.postMessage({ ...job, password }, [password.buffer]);

  // A worker that fails has ended, and is not put back.
  const [checksum] = (await once(worker, 'message')) as [string];
  worker.unref();
  idle.push(worker);
  return checksum;
}
