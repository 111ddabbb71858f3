import { connect, type Socket } from 'node:net';

export interface Reply {
  status: number;
  head: string;
  body: string;
}

export interface Call {
  method?: string;
  headers?: Record<string, string>;
  body?: string;
}

const HOST = '127.0.0.1';
const SILENCE_MS = 30_000;

export function headerValues({ head }: Reply, name: string): string[] {
  const lines = head.split('\r\n').filter((line) => line.toLowerCase().startsWith(`${name}:`));
  return lines.map((line) => line.slice(name.length + 1).trim());
}

function unchunked(text: string): string | undefined {
  let body = '';
  for (let at = 0; ;) {
    const start = text.indexOf('\r\n', at) + 2;
    const size = Number.parseInt(text.slice(at, start), 16);
    if (start < 2 || text.length < start + size + 2) return undefined;
    if (size === 0) return body;
    body += text.slice(start, start + size);
    at = start + size + 2;
  }
}

/** Undefined until all of it has arrived. */
function parseReply(text: string): Reply | undefined {
  const end = text.indexOf('\r\n\r\n');
  if (end < 0) return undefined;
  const [head, rest] = [text.slice(0, end), text.slice(end + 4)];
  const length = Number(/\ncontent-length: *(\d+)/i.exec(head)?.[1] ?? 0);
  const body = /\ntransfer-encoding: *chunked/i.test(head) ? unchunked(rest) : rest.length < length ? undefined : rest;
  return body === undefined ? undefined : { status: Number(head.slice(9, 12)), head, body };
}

/** One kept-alive loopback connection. Bare HTTP, because whatever the client spends is taken from the server's cores. */
export class Connection {
  readonly #localAddress: string;
  #socket: Socket | undefined;
  #awaited: PromiseWithResolvers<Reply> | undefined;

  constructor(localAddress = HOST) {
    this.#localAddress = localAddress;
  }

  send(url: URL, { method = 'GET', headers = {}, body = '' }: Call = {}): Promise<Reply> {
    if (url.hostname !== HOST) throw new Error(`Only ${HOST} is measured, not ${url.host}`);
    let head = `${method} ${url.pathname}${url.search} HTTP/1.1\r\nhost: ${url.host}\r\n`;
    for (const [name, value] of Object.entries(headers)) head += `${name}: ${value}\r\n`;
    if (method !== 'GET') head += `content-length: ${Buffer.byteLength(body)}\r\n`;
    this.#awaited = Promise.withResolvers();
    this.#socket ??= this.#open(Number(url.port));
    this.#socket.write(`${head}\r\n${body}`);
    return this.#awaited.promise;
  }

  close(): void {
    this.#socket?.destroy();
    this.#socket = undefined;
  }

  #open(port: number): Socket {
    const socket = connect({ host: HOST, port, localAddress: this.#localAddress, noDelay: true });
    const fail = (error: Error): void => {
      if (this.#socket !== socket) return;
      this.close();
      this.#awaited?.reject(error);
    };
    let received = '';
    socket.on('data', (chunk: Buffer) => {
      received += chunk.toString('latin1');
      const reply = parseReply(received);
      if (!reply) return;
      received = '';
      if (/\nconnection: *close/i.test(reply.head)) this.close();
      this.#awaited?.resolve(reply);
    });
    socket.setTimeout(SILENCE_MS, () => fail(new Error(`No answer in ${SILENCE_MS} ms`)));
    return socket.on('error', fail).on('close', () => fail(new Error('The server closed the connection')));
  }
}
