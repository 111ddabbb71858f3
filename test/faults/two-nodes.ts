import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CLIENTS, Portico } from '../support/portico.ts';
import { freePort } from '../support/ports.ts';

export const LIMITS = { attempts: 3, failedRequests: 20 };

/** Two nodes that share a database and a master secret, behind a proxy that sends each request to the next. */
export class TwoNodes {
  nodes = [];
  /** Sends its requests through the proxy, and makes its users on the first node. */
  front;
  #turn = 0;
  #proxy = createServer((incoming, outgoing) => {
    const { port } = this.nodes[this.#turn++ % 2].written;
    const { method, url: path, headers } = incoming;
    const forwarded = request({ host: '127.0.0.1', port, method, path, headers, agent: false }, (answer) =>
      answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)),
    );
    incoming.pipe(forwarded.on('error', () => outgoing.destroy()));
  });

  /** Starts both at the same moment, each on its own address of one empty database. */
  async start(databaseUrls) {
    const port = await freePort();
    const shared = {
      issuer: `http://127.0.0.1:${port}`,
      master_secret: 'a master secret that both nodes share',
      clients: Object.values(CLIENTS),
      passwords: { failure_delay: '0s' },
      lockout: { attempts: LIMITS.attempts },
      rate_limit: { failed_requests: LIMITS.failedRequests, window: '10m' },
    };
    for (const database_url of databaseUrls) {
      const data_dir = mkdtempSync(join(tmpdir(), 'portico-test-'));
      this.nodes.push(new Portico({ ...shared, data_dir, database_url, port: await freePort() }));
    }
    await Promise.all(this.nodes.map((node) => node.listen()));
    await once(this.#proxy.listen(port, '127.0.0.1'), 'listening');
    this.front = Object.assign(new Portico({ ...shared, port }), { server: this.nodes[0].server });
  }

  async stop() {
    this.#proxy.close().closeAllConnections();
    await Promise.all(this.nodes.map((node) => node.destroy()));
  }
}
