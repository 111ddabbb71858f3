import { once } from 'node:events';
import { Agent, createServer, request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { keepDoing } from '../../test/faults/deployment.ts';

/** Sends requests in turn to the ports whose /readyz passes, on kept-alive connections, and never tries one twice. */
export class Balancer {
  ready = new Set();
  /** How many requests each port was sent. */
  passed;
  #agent = new Agent({ keepAlive: true });
  #server = createServer((incoming, outgoing) => this.#pass(incoming, outgoing));
  #checks;
  #turn = 0;

  constructor(ports) {
    this.passed = new Map(ports.map((port) => [port, 0]));
    this.#checks = keepDoing(ports.map((port) => () => this.#check(port)));
  }

  async listen(port) {
    await once(this.#server.listen(port, '127.0.0.1'), 'listening');
    return this;
  }

  async close() {
    this.#server.close().closeAllConnections();
    this.#agent.destroy();
    await this.#checks.stop();
  }

  async #check(port) {
    const answer = await fetch(`http://127.0.0.1:${port}/readyz`, { method: 'HEAD' }).catch(() => undefined);
    if (answer?.ok) this.ready.add(port);
    else this.ready.delete(port);
    await sleep(200);
  }

  #pass(incoming, outgoing) {
    const port = [...this.ready][this.#turn++ % this.ready.size];
    if (!port) return void outgoing.writeHead(502).end();
    this.passed.set(port, this.passed.get(port) + 1);
    const { method, url: path, headers } = incoming;
    const onward = request({ host: '127.0.0.1', port, method, path, headers, agent: this.#agent }, (answer) => {
      const { connection: _connection, ...endToEnd } = answer.headers;
      answer.pipe(outgoing.writeHead(answer.statusCode, endToEnd));
    });
    incoming
      .pipe(onward)
      .on('error', () => (outgoing.headersSent ? outgoing.destroy() : outgoing.writeHead(502).end()));
  }
}
