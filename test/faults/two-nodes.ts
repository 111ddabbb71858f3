import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { resetBudgets } from '../../src/storage/budgets.ts';
import { Portico } from '../support/portico.ts';
import { freePort } from '../support/ports.ts';
import { CHEAP_HASHES } from './deployment.ts';
import { Neighbours } from './neighbours.ts';

export const LIMITS = { attempts: 3, failedRequests: 20 };

/** Two nodes that share a database and a master secret, behind a proxy that sends each request to the next. */
export class TwoNodes {
  nodes = [];
  /** Sends its requests through the proxy, and makes its users on the first node. */
  front;
  neighbours = new Neighbours();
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
      ...(await this.neighbours.start()),
      ...CHEAP_HASHES,
      // Passkeys need a host name.
      issuer: `http://localhost:${port}`,
      master_secret: 'a master secret that both nodes share',
      registration: { mode: 'open' },
      sign_in: { mail_code: true },
      dpop: { require_nonce: true },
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

  /** Does the same on each node at the same moment, past the proxy. */
  onBoth(act) {
    return Promise.all(this.nodes.map(act));
  }

  refillRateLimits() {
    return this.nodes[0].db.write((tx) => resetBudgets(tx, 'rate:'));
  }

  async stop() {
    this.#proxy.close().closeAllConnections();
    await Promise.all(this.nodes.map((node) => node.destroy()));
    await this.neighbours.stop();
  }
}
