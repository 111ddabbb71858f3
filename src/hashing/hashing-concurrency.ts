const DEFAULT_POOL_THREADS = 4;

/** One hash for each core, but token signing shares libuv's thread pool and must always find a thread free. */
export function hashingConcurrency(cores: number, poolSizeSetting: string | undefined): number {
  // libuv takes a setting that is not a number for one thread.
  const poolThreads = poolSizeSetting === undefined ? DEFAULT_POOL_THREADS : Number.parseInt(poolSizeSetting, 10) || 1;
  return Math.max(1, Math.min(cores, poolThreads - 1));
}
