import { expect } from 'chai';
import { attempt, credentials, times, visit } from '../sign-in/visits.ts';
import { controlledClock } from '../support/clock.ts';
import { onEachEngine, sqlite } from '../support/databases.ts';
import { runningPortico } from '../support/portico.ts';

const rate_limit = { failed_sign_ins: 3, failed_requests: 3, page_requests: 12 };
const NOBODY = { login: 'nobody', password: 'a guess' };

async function guessesFrom(portico, addresses, header = 'x-forwarded-for') {
  const statuses = [];
  for (const address of addresses) {
    statuses.push((await attempt(portico, NOBODY, { browser: portico.browser({ [header]: address }) })).status);
  }
  return statuses;
}

onEachEngine('the rate limit behind a trusted proxy', (engine) => {
  const portico = runningPortico(engine, { rate_limit, trusted_proxies: ['127.0.0.1'] });
  const clock = controlledClock();
  const from = (address) => portico.browser({ 'x-forwarded-for': address });

  it('answers 429 after too many failed sign-ins, checks no password, and opens again when it said', async () => {
    const [user, browser] = [await portico.addUser(), await visit(portico, {}, from('192.0.2.1'))];
    await times(3, () => browser.submit(credentials(NOBODY)));
    clock.advance('20s');

    const page = await browser.submit(credentials(user));

    expect([page.status, page.headers.get('retry-after')]).to.deep.equal([429, '40']);
    expect(page.notice).to.include('Try again in 40 s');
    expect(await portico.audit({ userId: user.id, via: 'page' })).to.deep.equal([]);
    expect((await attempt(portico, user, { browser: from('192.0.2.2') })).name).to.equal('consent');
    clock.advance('40s');
    expect((await browser.submit(credentials(user))).name).to.equal('consent');
  });

  it('lets exactly the limit through, in parallel on two nodes', async () => {
    const other = await portico.secondNode();
    try {
      const headers = { 'x-forwarded-for': '192.0.2.3' };
      const browsers = await times(10, (n) => visit(portico, {}, (n % 2 ? other : portico).browser(headers)));

      const pages = await times(10, (n) => browsers[n].submit({ username: `nobody-${n}`, password: 'a guess' }));

      expect(pages.map(({ status }) => status).toSorted()).to.deep.equal([400, 400, 400, ...Array(7).fill(429)]);
    } finally {
      await other.stop();
    }
  });

  it('neither counts a right password nor lets it clear the count', async () => {
    const user = await portico.addUser();
    await guessesFrom(portico, ['192.0.2.4', '192.0.2.4']);

    for (let round = 0; round < 4; round += 1) {
      expect((await attempt(portico, user, { browser: from('192.0.2.4') })).name).to.equal('consent');
    }
    expect(await guessesFrom(portico, ['192.0.2.4', '192.0.2.4'])).to.deep.equal([400, 429]);
  });

  it('believes only what the proxy added to the header', async () => {
    const headers = [1, 2, 3, 4].map((n) => `198.51.100.${n}, 192.0.2.5`);

    expect(await guessesFrom(portico, headers)).to.deep.equal([400, 400, 400, 429]);
  });

  it('counts an IPv6 /64 as one address', async () => {
    const addresses = ['2001:db8::1', '2001:db8::2', '2001:db8:0:0:ffff::', '2001:DB8::4', '2001:db8:0:1::1'];

    expect(await guessesFrom(portico, addresses)).to.deep.equal([400, 400, 400, 429, 400]);
  });

  it('limits authorization requests, with a page that offers to try again', async () => {
    const url = portico.app('shop').authorizeUrl();
    const allowed = await times(12, () => from('192.0.2.6').request(url));

    const page = await from('192.0.2.6').open(url);

    expect(allowed.map(({ status }) => status)).to.deep.equal(Array(12).fill(303));
    expect([page.status, page.headers.get('retry-after'), page.links]).to.deep.equal([429, '60', [url]]);
  });

  it('limits refused protocol calls, and never successful ones from the same address', async () => {
    const [shop, service] = [portico.app('shop'), portico.app('service')];
    const { access_token } = await shop.signIn(await portico.addUser());

    const refused = await times(3, () => shop.refresh('unknown'));
    const limited = await shop.userinfo('unknown');

    expect(refused.map(({ status }) => status)).to.deep.equal([400, 400, 400]);
    expect([limited.status, limited.headers.get('retry-after')]).to.deep.equal([429, '60']);
    await times(15, async () => {
      expect((await service.clientCredentials()).status).to.equal(200);
      expect((await shop.userinfo(access_token)).status).to.equal(200);
      expect(await shop.introspect(access_token)).to.include({ active: true });
    });
  });
});

describe('the rate limit with no trusted proxy', () => {
  const portico = runningPortico(sqlite, { rate_limit });
  const clock = controlledClock();

  it('ignores every forwarding header', async () => {
    for (const header of ['x-forwarded-for', 'x-real-ip', 'forwarded']) {
      const claims = [1, 2, 3, 4].map((n) => `${header === 'forwarded' ? 'for=' : ''}192.0.2.${n}`);
      expect(await guessesFrom(portico, claims, header), header).to.deep.equal([400, 400, 400, 429]);
      clock.advance('1m');
    }
    const entries = await portico.audit({ event: 'sign_in.refused' });
    expect(entries.map(({ ip }) => ip)).to.deep.equal(Array(9).fill('127.0.0.1'));
  });
});
