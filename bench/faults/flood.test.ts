import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { deployment, keepDoing, memoryMib, until, OFFLINE } from '../../test/faults/deployment.ts';
import { sqlite } from '../../test/support/databases.ts';

const SECONDS = Number(process.env.FAULT_FLOOD_SECONDS ?? 20);
// More than the line of password checks has room for.
const VISITORS = 500;
const MAX_MIB = 500;

for (const [title, enabled, shedWith] of [
  ['from one address', true, 429],
  ['that no rate limit stops', false, 503],
]) {
  describe(`a flood of sign-ins ${title}`, function () {
    this.timeout(SECONDS * 1000 + 180_000);
    const site = deployment(sqlite, { passwords: {}, rate_limit: { enabled } });

    it(`is shed with ${shedWith} in bounded memory, while tokens are issued`, async () => {
      const { cli, shop, service, user } = site;
      const server = await cli.serve();
      let { refresh_token } = await shop.signIn(user, OFFLINE);
      const browser = cli.browser();
      const { action, fields } = (await browser.open(shop.authorizeUrl())).form();
      const counts = {};
      const signIn = async () => {
        const body = new URLSearchParams({ ...fields, username: randomUUID(), password: 'not the password' });
        const answer = await browser.request(action, { method: 'POST', body, headers: { origin: action.origin } });
        await answer.arrayBuffer();
        counts[answer.status] = (counts[answer.status] ?? 0) + 1;
      };
      const flood = keepDoing(Array.from({ length: VISITORS }, () => signIn));
      await until('sign-ins are shed', () => counts[shedWith] > 0);

      const waits = [];
      const tokens = keepDoing([
        async () => {
          const started = performance.now();
          const answers = await Promise.all([service.clientCredentials(), shop.refresh(refresh_token)]);
          expect(answers.map(({ status }) => status)).to.eql([200, 200]);
          refresh_token = answers[1].body.refresh_token;
          waits.push(Math.round(performance.now() - started));
        },
      ]);
      await sleep(SECONDS * 1000);
      await until('tokens are issued during the flood', () => waits.length >= 3 || tokens.failures.length > 0);
      const servedMeanwhile = waits.length;
      const failures = (await Promise.all([tokens.stop(), flood.stop()])).flat();

      const peak = memoryMib(server, 'VmHWM');
      console.log({ counts, peakMib: peak, tokenPairs: servedMeanwhile, longestWaitMs: Math.max(...waits) });
      expect(failures.map(String)).to.eql([]);
      expect([400, 429, 503]).to.include.members(Object.keys(counts).map(Number));
      expect(peak).to.be.below(MAX_MIB);
      if (!enabled) expect(await shop.signIn(user, OFFLINE)).to.have.property('id_token');
    });
  });
}
