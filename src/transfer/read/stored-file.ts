import { randomUUID } from 'node:crypto';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf, PorticoError, systemCodeOf } from '../../config/errors.ts';
import { unreadable } from './failures.ts';
import { gunzip, isGzip } from './gunzip.ts';

const CHUNK_BYTES = 64 * 1024;

export interface StoredFile {
  name: string;
  /** The content from its start, unpacked. `advanced` is told the share of the file read so far. */
  bytes(advanced?: (share: number) => void): AsyncIterable<Buffer>;
  close(): Promise<void>;
}

/** A pipe can be read only once. Its copy loses its name before the first byte, so no way of ending leaves it behind. */
async function spool(pipe: AsyncIterable<Buffer>, name: string): Promise<FileHandle> {
  const path = join(tmpdir(), `portico-${randomUUID()}`);
  let copy: FileHandle | undefined;
  try {
    copy = await open(path, 'wx+', 0o600);
    await unlink(path);
    for await (const chunk of pipe) await copy.appendFile(chunk);
    return copy;
  } catch (cause) {
    await copy?.close();
    const reason = systemCodeOf(cause) || messageOf(cause);
    throw unreadable(name, `cannot be copied to ${tmpdir()} (${reason}); give a file, or set TMPDIR`, cause);
  }
}

async function openPath(path: string): Promise<FileHandle> {
  const handle = await open(path, 'r').catch((cause: unknown) => {
    const code = systemCodeOf(cause);
    if (code === 'ENOENT' || code === 'ENOTDIR') throw new PorticoError('not_found', `${path}: does not exist`);
    throw unreadable(path, code === 'EACCES' ? 'may not be read by this user' : `cannot be read (${code})`, cause);
  });
  const stats = await handle.stat();
  if (stats.isFile()) return handle;
  try {
    if (stats.isFIFO()) return await spool(handle.createReadStream({ autoClose: false }), path);
    throw unreadable(path, `is a ${stats.isDirectory() ? 'folder' : 'device'}, not a file`);
  } finally {
    await handle.close();
  }
}

async function readAt(handle: FileHandle, position: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(length), 0, length, position);
  return buffer.subarray(0, bytesRead);
}

export async function openStoredFile(path: string): Promise<StoredFile> {
  const name = path === '-' ? 'standard input' : path;
  if (path === '-' && process.stdin.isTTY) throw unreadable(name, 'is a terminal; pipe the export in, or give a file');
  const handle = path === '-' ? await spool(process.stdin, name) : await openPath(path);
  const { size } = await handle.stat();
  const packed = isGzip(await readAt(handle, 0, 2));

  async function* stored(advanced?: (share: number) => void): AsyncGenerator<Buffer> {
    // Packed bytes come in smaller pieces, as each may grow a thousandfold.
    const step = packed ? CHUNK_BYTES / 8 : CHUNK_BYTES;
    for (let position = 0; position < size;) {
      const chunk = await readAt(handle, position, Math.min(step, size - position));
      if (chunk.length === 0) throw unreadable(name, 'was changed while it was being read');
      position += chunk.length;
      advanced?.(position / size);
      yield chunk;
    }
  }

  return {
    name,
    bytes: (advanced) => (packed ? gunzip(stored(advanced), name) : stored(advanced)),
    close: () => handle.close(),
  };
}
