const DEFAULT_POOL_THREADS = 4;

export function poolThreadsOf(poolSizeSetting: string | undefined): number {
  // libuv takes a setting that is not a number for one thread.
  return poolSizeSetting === undefined ? DEFAULT_POOL_THREADS : Number.parseInt(poolSizeSetting, 10) || 1;
}

/** One hash for each core, but token signing shares libuv's thread pool and must always find a thread free. */
export function hashingConcurrency(cores: number, poolSizeSetting: string | undefined): number {
  return Math.max(1, Math.min(cores, poolThreadsOf(poolSizeSetting) - 1));
}
