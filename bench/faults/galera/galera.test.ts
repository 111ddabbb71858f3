import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { promisesAcrossNodes } from '../../../test/faults/across-nodes.ts';
import { keepDoing, until } from '../../../test/faults/deployment.ts';
import { TwoNodes } from '../../../test/faults/two-nodes.ts';
import { needs } from '../../../test/support/programs.ts';
import { absenceOfSecondNode } from './absence.ts';
import { Cluster, isolate, query } from './cluster.ts';

describe('two nodes on different members of a Galera cluster', function () {
  needs('mariadb');
  needs('galera');
  this.timeout(240_000);
  const pair = new TwoNodes();
  const urlOf = (index) => `${cluster.members[index].url}/portico`;
  let cluster;

  before('start the cluster, and both nodes at once on an empty database', async () => {
    cluster = new Cluster();
    await cluster.start();
    await query(cluster.members[0].url, 'CREATE DATABASE portico');
    for (const { url } of cluster.members) await query(url, 'SET STATEMENT wsrep_sync_wait = 1 FOR SELECT 1');
    await pair.start([urlOf(0), urlOf(1)]);
  });
  after('stop the nodes and the cluster', () => pair.stop().finally(() => cluster.stop()));

  describe('with all three members', () => {
    promisesAcrossNodes(pair);

    it('starts a node although another was killed while it held the migration lock', async () => {
      await query(urlOf(0), "INSERT INTO schema_lock VALUES (1, 'a killed node', 'its last beat')");
      await pair.nodes[1].restart();
      expect(await query(urlOf(1), 'SELECT * FROM schema_lock')).to.deep.equal([]);
    });
  });

  describe('when a member is cut off from the others under load', () => {
    after('heal the split', () => isolate(cluster.members[1], false));

    it('has its node answer 503 and nothing stale, and recover when the split heals', async () => {
      const absence = await absenceOfSecondNode(pair);
      const answers = [];
      const ask = async () => void answers.push(await pair.nodes[1].app('service').clientCredentials());
      const load = keepDoing([ask, ask]);
      await until('the node is under load', () => answers.length >= 20);

      await isolate(cluster.members[1], true);
      await absence.revokeOnFirst();
      await absence.expectUnavailable();
      expect(await load.stop()).to.deep.equal([]);
      expect([...new Set(answers.map(({ status }) => status))]).to.have.members([200, 503]);

      await absence.expectRecovery(() => isolate(cluster.members[1], false));
      for (const { body } of answers.filter(({ status }) => status === 200))
        expect((await pair.nodes[0].app('service').introspect(body.access_token)).active).to.equal(true);
    });
  });

  describe('when a member is killed and started again', () => {
    it('has its node recover by itself, and know what was revoked meanwhile', async () => {
      const absence = await absenceOfSecondNode(pair);
      await cluster.members[1].kill();
      await absence.revokeOnFirst();
      await absence.expectUnavailable();
      await absence.expectRecovery(() => cluster.members[1].start());
    });
  });

  describe('when a member is killed under load', () => {
    it('answers 503 on its node, goes on serving on the other, and loses no token that was issued', async () => {
      const answers = [[], []];
      const load = new AbortController();
      const workers = [0, 0, 1, 1].map(async (index) => {
        while (!load.signal.aborted) answers[index].push(await pair.nodes[index].app('service').clientCredentials());
      });
      while (answers[1].length < 20) await sleep(20);
      await cluster.members[1].kill();
      const served = answers[0].length;
      while (answers[0].length < served + 20) await sleep(20);
      load.abort();
      await Promise.all(workers);

      const seen = answers.map((list) => [...new Set(list.map(({ status }) => status))].toSorted());
      expect(seen).to.deep.equal([[200], [200, 503]]);
      expect((await pair.nodes[1].fetch('/readyz')).status).to.equal(503);
      for (const { body } of answers.flat().filter(({ status }) => status === 200))
        expect((await pair.nodes[0].app('service').introspect(body.access_token)).active).to.equal(true);
    });
  });

  describe('on the two members that are left', () => {
    before('move the second node to the third member', () => pair.nodes[1].restart({ database_url: urlOf(2) }));
    promisesAcrossNodes(pair);
  });
});
