import { setFlagsFromString } from 'node:v8';

/**
 * For the rest of the process. A batch lives just long enough for V8 to take it for lasting data and grow the heap to
 * several times what is in use. The flags that set sizes only count at start; these two are read at each collection.
 */
export function keepHeapSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--heap-growing-percent=50');
}
