import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';

const handedOut = new Set<number>();

/** A loopback port that nothing listens on, and that no earlier call returned. */
export async function freePort(): Promise<number> {
  // Below the range that the system gives to outgoing connections, which could take the port before its server does.
  const port = randomInt(11_000, 32_000);
  if (handedOut.has(port)) return freePort();
  handedOut.add(port);

  const server = createServer().listen(port, '127.0.0.1');
  try {
    await once(server, 'listening');
  } catch {
    return freePort();
  }
  await once(server.close(), 'close');
  return port;
}
