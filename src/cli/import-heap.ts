import { keepHeapSmall } from '../config/heap.ts';

// Before the other modules run: loading them grows the young generation to 64 MiB, and it would stay there.
if (process.argv.includes('import')) keepHeapSmall();
