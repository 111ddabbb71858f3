import { createGunzip } from 'node:zlib';
import { systemCodeOf } from '../../config/errors.ts';
import { truncated, unreadable } from './failures.ts';

export function isGzip(start: Buffer): boolean {
  return start[0] === 0x1f && start[1] === 0x8b;
}

/** Feeds zlib by hand: a piped stream that fails discards what it has buffered, and with it the last whole records. */
export async function* gunzip(packed: AsyncIterable<Buffer>, name: string): AsyncGenerator<Buffer> {
  const stream = createGunzip({ chunkSize: 64 * 1024 });
  const unpacked: Buffer[] = [];
  let failure: unknown;
  let wake: (() => void) | undefined;
  stream.on('data', (chunk: Buffer) => unpacked.push(chunk));
  stream.on('error', (error) => (failure = error));
  stream.on('close', () => wake?.());

  const feed = (chunk?: Buffer): Promise<void> =>
    new Promise((resolve) => {
      wake = resolve;
      if (stream.closed) resolve();
      else if (chunk) stream.write(chunk, () => resolve());
      else stream.end();
    });

  try {
    for await (const chunk of packed) {
      await feed(chunk);
      yield* unpacked.splice(0);
      if (stream.destroyed || stream.readableEnded) break;
    }
    await feed();
    yield* unpacked;
  } finally {
    stream.destroy();
  }
  if (systemCodeOf(failure) === 'Z_BUF_ERROR') throw truncated(name, 'the gzip data ends early');
  if (failure) throw unreadable(name, 'is a damaged gzip file; export or copy it again', failure);
}
