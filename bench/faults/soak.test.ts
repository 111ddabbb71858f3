import { setTimeout as sleep } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import { expect } from 'chai';
import { MINUTE, SECOND } from '../../src/config/values.ts';
import { describeDatabase } from '../../src/storage/open-database.ts';
import { deployment, keepDoing, memoryMib, OFFLINE } from '../../test/faults/deployment.ts';
import { sqlite } from '../../test/support/databases.ts';

const MINUTES = Number(process.env.FAULT_SOAK_MINUTES ?? 10);
const SAMPLES = 30;
// Rows are kept a minute past their end, the sweep comes once a minute, and the scheduler looks every 15 seconds.
const SWEPT_WITHIN_MS = 2 * MINUTE + 30 * SECOND;

const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

describe(`load for ${MINUTES} min`, function () {
  this.timeout((MINUTES + 5) * MINUTE);
  const site = deployment(sqlite, { lifetimes: { access_token: '10s' } });

  function rowsExpiredBy(time) {
    const db = new Sqlite(describeDatabase(site.cli.written), { readonly: true });
    const count = db.prepare('SELECT COUNT(*) FROM protocol_records WHERE expires_at < ?').pluck().get(time);
    db.close();
    return count;
  }

  it('leave memory flat and expired rows swept', async () => {
    const { cli, shop, service, user } = site;
    const server = await cli.serve();
    let { refresh_token } = await shop.signIn(user, OFFLINE);
    let rounds = 0;
    const issue = async () => {
      const { access_token } = (await service.clientCredentials()).body;
      expect(await service.introspect(access_token)).to.include({ active: true });
      rounds += 1;
    };
    const rotate = async () => {
      const { body } = await shop.refresh(refresh_token);
      expect((await shop.userinfo(body.access_token)).status).to.equal(200);
      refresh_token = body.refresh_token;
    };
    const load = keepDoing([issue, issue, rotate, () => shop.signIn(user, OFFLINE)]);

    await sleep(5 * SECOND);
    const earlyTokensEnd = Date.now() + 10 * SECOND;
    expect(rowsExpiredBy(earlyTokensEnd)).to.be.above(0);
    const memory = [];
    while (memory.length < SAMPLES) {
      await sleep((MINUTES * MINUTE) / SAMPLES);
      memory.push(memoryMib(server, 'VmRSS'));
    }
    console.log(`${rounds} service tokens; MiB: ${memory.join(' ')}`);
    expect((await load.stop()).map(String)).to.eql([]);

    // A short run ends before its first rows are due.
    const due = () => Math.max(earlyTokensEnd, Date.now() - SWEPT_WITHIN_MS);
    while (rowsExpiredBy(due()) > 0 && Date.now() < earlyTokensEnd + SWEPT_WITHIN_MS) await sleep(SECOND);
    expect(rowsExpiredBy(due()), 'rows left unswept').to.equal(0);
    // The first third is for warming up.
    expect(median(memory.slice(20))).to.be.below(median(memory.slice(10, 20)) * 1.15);
  });
});
