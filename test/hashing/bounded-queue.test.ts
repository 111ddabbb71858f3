import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect } from 'chai';
import { BoundedQueue } from '../../src/hashing/bounded-queue.ts';

describe('a bounded queue', () => {
  it('runs no more than its concurrency, in order of arrival', async () => {
    const queue = new BoundedQueue({ concurrency: 2, waiting: 2 });
    const gates = Array.from({ length: 4 }, () => Promise.withResolvers());
    const started = [];
    const results = gates.map((gate, index) =>
      queue.run(() => {
        started.push(index);
        return gate.promise;
      }),
    );
    await nextTurn();
    expect({ started, size: queue.size }).to.deep.equal({ started: [0, 1], size: 4 });

    gates[1].resolve(1);
    await nextTurn();
    expect({ started, size: queue.size }).to.deep.equal({ started: [0, 1, 2], size: 3 });

    gates.forEach((gate, index) => gate.resolve(index));
    expect(await Promise.all(results)).to.deep.equal([0, 1, 2, 3]);
    expect(queue.size).to.equal(0);
  });

  for (const waiting of [0, 2]) {
    it(`refuses at once when ${waiting} are waiting, and never runs the refused job`, async () => {
      const queue = new BoundedQueue({ concurrency: 1, waiting });
      const gate = Promise.withResolvers();
      const admitted = Array.from({ length: 1 + waiting }, () => queue.run(() => gate.promise));
      let runs = 0;
      const job = async () => (runs += 1);

      expect(await queue.run(job).catch((error) => error)).to.include({ name: 'PorticoError', code: 'busy' });

      gate.resolve();
      await Promise.all(admitted);
      expect(await queue.run(job)).to.equal(1);
    });
  }

  it('passes on a failure and frees the slot', async () => {
    const queue = new BoundedQueue({ concurrency: 1, waiting: 2 });
    const jobs = [() => Promise.reject(new Error('rejected')), () => expect.fail('thrown'), async () => 'done'];

    const outcomes = await Promise.all(jobs.map((job) => queue.run(job).catch((error) => error.message)));

    expect(outcomes).to.deep.equal(['rejected', 'thrown', 'done']);
    expect(queue.size).to.equal(0);
  });

  it('refuses limits under which nothing would ever run', () => {
    expect(() => new BoundedQueue({ concurrency: 0, waiting: 1 })).to.throw(RangeError, 'concurrency');
  });
});
