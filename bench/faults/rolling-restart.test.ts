import { expect } from 'chai';
import { clientsOf, deployment, keepDoing, until, OFFLINE } from '../../test/faults/deployment.ts';
import { CommandLine } from '../../test/support/command.ts';
import { onEachEngine } from '../../test/support/databases.ts';
import { freePort } from '../../test/support/ports.ts';
import { Balancer } from './balancer.ts';

const ROUNDS = Number(process.env.FAULT_RESTARTS ?? 2);

onEachEngine('two nodes behind a proxy that retries nothing', function (engine) {
  this.timeout((ROUNDS + 1) * 120_000);
  const site = deployment(engine, { shutdown_delay: '2s' });
  let nodes = [];
  let balancer;
  after(() => Promise.all([balancer?.close(), ...nodes.map((node) => node.destroy())]));

  it(`fail no request while each is restarted ${ROUNDS} times`, async () => {
    const { written, issuer } = site.cli;
    const ports = [await freePort(), await freePort()];
    nodes = ports.map((port) => new CommandLine({ ...written, issuer, port }));
    const servers = await Promise.all(nodes.map((node) => node.serve()));
    balancer = await new Balancer(ports).listen(written.port);
    await until('both nodes are in use', () => balancer.ready.size === 2);

    const { shop, service } = clientsOf(site.cli);
    let { refresh_token } = await shop.signIn(site.user, OFFLINE);
    const issue = async () => expect((await service.clientCredentials()).status).to.equal(200);
    const rotate = async () => {
      const { status, body } = await shop.refresh(refresh_token);
      expect(status).to.equal(200);
      refresh_token = body.refresh_token;
    };
    const load = keepDoing([issue, issue, rotate, () => shop.signIn(site.user, OFFLINE)]);

    for (let restart = 0; restart < ROUNDS * 2; restart += 1) {
      const index = restart % 2;
      expect((await servers[index].stop()).status).to.equal(0);
      const before = balancer.passed.get(ports[index]);
      servers[index] = await nodes[index].serve();
      await until('it serves again', () => load.failures.length > 0 || balancer.passed.get(ports[index]) > before + 20);
    }
    expect((await load.stop()).map(String)).to.eql([]);
    console.log(`${[...balancer.passed.values()].join(' and ')} requests passed on`);
  });
});
