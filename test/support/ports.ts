import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';

const handedOut = new Set<number>();

/** A loopback port that nothing listens on, and that no earlier call returned. */
export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');

  if (handedOut.has(port)) return freePort();
  handedOut.add(port);
  return port;
}
