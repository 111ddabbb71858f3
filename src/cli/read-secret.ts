import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { PorticoError } from '../config/errors.ts';
import { decodeText } from '../config/text-file.ts';

const MAX_BYTES = 16 * 1024;

async function askUnseen(label: string): Promise<string> {
  const noEcho = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output: noEcho, terminal: true });
  process.stderr.write(`${label}: `);
  try {
    return await terminal.question('');
  } catch (cause) {
    throw new PorticoError('invalid_input', 'Cancelled.', { cause });
  } finally {
    terminal.close();
    process.stderr.write('\n');
  }
}

/** Reads one secret from standard input, so that it appears in no process list or shell history. */
export async function readSecret(label: string): Promise<string> {
  if (process.stdin.isTTY) return askUnseen(label);
  let bytes = Buffer.alloc(0);
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    bytes = Buffer.concat([bytes, chunk]);
    if (bytes.length > MAX_BYTES)
      throw new PorticoError('too_large', `Standard input is longer than ${MAX_BYTES} bytes.`);
  }
  return decodeText(bytes, 'standard input').replace(/[\r\n]+$/, '');
}
