import { PorticoError } from '../config/errors.ts';
import type { WebContext } from './request.ts';

const MAX_FORM_BYTES = 16 * 1024;

/** Reads the body as UTF-8 text, refusing it as soon as it passes `maxBytes`. */
export async function readBody(ctx: WebContext, maxBytes: number): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of ctx.req.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > maxBytes) break;
      chunks.push(chunk);
    }
    if (size <= maxBytes) return new TextDecoder('utf-8', { fatal: true }).decode(Buffer.concat(chunks));
  } catch (cause) {
    throw new PorticoError('invalid_input', 'The request body is incomplete or not UTF-8.', { cause });
  }
  throw new PorticoError('too_large', `The request body is larger than ${maxBytes} bytes.`);
}

export async function readFormBody(ctx: WebContext): Promise<URLSearchParams> {
  if (ctx.is('application/x-www-form-urlencoded') === false) {
    throw new PorticoError('invalid_input', 'The request body must be application/x-www-form-urlencoded.');
  }
  const body = await readBody(ctx, MAX_FORM_BYTES);
  if (/\0|%00/.test(body)) throw new PorticoError('invalid_input', 'The request contains a NUL character.');
  return new URLSearchParams(body);
}
