import { lookup } from 'node:dns';
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { isIP, type LookupFunction } from 'node:net';
import ipaddr from 'ipaddr.js';

export interface OutboundLimits {
  /** Addresses that the operator configured. Only their hosts may be private, or be reached without TLS. */
  configured?: (string | undefined)[];
  timeoutMs?: number;
  maxBytes?: number;
}

export function isPublicAddress(ip: string): boolean {
  return ipaddr.isValid(ip) && ipaddr.process(ip).range() === 'unicast';
}

function hostOf(url: URL): string {
  return url.hostname.replaceAll(/^\[|\]$/g, '');
}

/** Why an address may not be called, as far as that shows before its name is resolved. */
export function whyNotCallable(url: URL, isConfigured: boolean): string | undefined {
  if (url.protocol !== 'https:' && !(isConfigured && url.protocol === 'http:')) return `${url.origin} is not an https address`;
  return !isConfigured && isIP(hostOf(url)) && !isPublicAddress(hostOf(url)) ? `${url.host} is a private address` : undefined;
}

// The addresses that are checked are the ones connected to, so a name cannot answer differently the second time.
const publicLookup: LookupFunction = (hostname, options, done) => {
  lookup(hostname, { ...options, all: true }, (error, found = []) => {
    const [first] = found;
    if (error || !first) return done(error ?? new Error(`${hostname} has no address`), []);
    if (!found.every(({ address }) => isPublicAddress(address))) return done(new Error(`${hostname} has a private address`), []);
    done(null, options.all ? found : first.address, first.family);
  });
};

async function toResponse(incoming: IncomingMessage, maxBytes: number): Promise<Response> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of incoming as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > maxBytes) throw new Error(`the answer is larger than ${maxBytes} bytes`);
    chunks.push(chunk);
  }
  const headers = Object.entries(incoming.headersDistinct).flatMap(([name, values = []]) => values.map((value): [string, string] => [name, value]));
  return new Response(size > 0 ? Buffer.concat(chunks) : null, { status: incoming.statusCode, headers });
}

/** A `fetch` for calls to others: bounded in time and size, following no redirect, and kept off private networks. */
export function outboundFetch({ configured = [], timeoutMs = 10_000, maxBytes = 1024 * 1024 }: OutboundLimits = {}): (url: string | URL, init?: RequestInit) => Promise<Response> {
  const known = configured.flatMap((address) => URL.parse(address ?? '') ?? []);

  return async (address, init = {}) => {
    const url = new URL(address);
    // One that was configured with https does not permit plain http to its host.
    const isConfigured = known.some(({ hostname, protocol }) => hostname === url.hostname && [protocol, 'https:'].includes(url.protocol));
    const refusal = whyNotCallable(url, isConfigured);
    if (refusal) throw new Error(refusal);

    const outgoing = new Request(url, { method: init.method, headers: init.headers, body: init.body });
    const body = Buffer.from(await outgoing.arrayBuffer());
    const signal = AbortSignal.timeout(timeoutMs);
    const options = { method: outgoing.method, headers: { 'user-agent': 'Portico', ...Object.fromEntries(outgoing.headers) }, signal, agent: false };
    try {
      const incoming = await new Promise<IncomingMessage>((resolve, reject) => {
        const send = url.protocol === 'https:' ? httpsRequest : httpRequest;
        send(url, isConfigured ? options : { ...options, lookup: publicLookup }, resolve).on('error', reject).end(body.length > 0 ? body : undefined);
      });
      return await toResponse(incoming, maxBytes);
    } catch (cause) {
      throw signal.aborted ? new Error(`${url.host} did not answer within ${timeoutMs} ms`, { cause }) : cause;
    }
  };
}
