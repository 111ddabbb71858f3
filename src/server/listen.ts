import { once } from 'node:events';
import { createServer, type RequestListener, type ServerResponse } from 'node:http';
import { messageOf, PorticoError, systemCodeOf } from '../config/errors.ts';
import type { Settings } from '../config/settings-schema.ts';

const SHUTDOWN_GRACE_MS = 10_000;

// Keep-alive outlasts the 60 seconds of common proxies, which would otherwise reuse a connection as it closes.
const LIMITS = {
  headersTimeout: 15_000,
  requestTimeout: 30_000,
  keepAliveTimeout: 65_000,
  connectionsCheckingInterval: 5000,
};

/** Returns the function that stops listening, and resolves once the requests under way are answered. */
export async function listen(
  { host, port, upstreams }: Settings,
  handle: RequestListener,
): Promise<() => Promise<void>> {
  const open = new Set<ServerResponse>();
  // A Windows ticket lists its user's groups, and may be 48 KB before Base64.
  const maxHeaderSize = upstreams.some(({ type }) => type === 'kerberos') ? 80 * 1024 : undefined;
  const server = createServer({ ...LIMITS, maxHeaderSize }, (request, response) => {
    open.add(response);
    response.on('close', () => open.delete(response));
    if (!server.listening) response.shouldKeepAlive = false;
    handle(request, response);
  });

  try {
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    const reason = systemCodeOf(cause) === 'EADDRINUSE' ? 'another program is using it' : messageOf(cause);
    throw new PorticoError('cannot_start', `Cannot listen on ${host}:${port} (host, port): ${reason}.`, { cause });
  }

  return async () => {
    const closed = once(server.close(), 'close');
    for (const response of open) response.shouldKeepAlive = false;
    const deadline = performance.now() + SHUTDOWN_GRACE_MS;
    // Browsers open connections that they never use, and those do not count as idle.
    const check = setInterval(() => {
      if (open.size === 0 || performance.now() > deadline) server.closeAllConnections();
    }, 25);
    await closed;
    clearInterval(check);
  };
}
