import { expect } from 'chai';
import * as fc from 'fast-check';
import { clientAddressFinder, networkOf } from '../../src/web/client-address.ts';

const holds = (...args) => fc.assert(fc.property(...args), { seed: 1, numRuns: 200 });
const outsider = fc.ipV4().filter((ip) => !ip.startsWith('10.'));
const proxy = fc.ipV4().map((ip) => ip.replace(/^\d+/, '10'));
const header = fc.array(fc.oneof(fc.ipV4(), proxy, fc.ipV6(), fc.string())).map((hops) => hops.join(','));
const half = fc.array(fc.nat(0xffff), { minLength: 4, maxLength: 4 });
const prefix = half.filter(([first]) => first > 0);
const ipv6 = (...halves) =>
  halves
    .flat()
    .map((part) => part.toString(16))
    .join(':');

describe("a caller's address", () => {
  const find = clientAddressFinder(['10.0.0.0/8', 'fd00::1']);

  it('is the peer, whatever it claims, unless that is a trusted proxy', () => {
    holds(outsider, header, (peer, claimed) => void expect(find(peer, claimed)).to.equal(peer));
  });

  it('is the first one behind the trusted proxies, whatever that one claims', () => {
    holds(header, outsider, fc.array(proxy), proxy, (claimed, caller, chain, peer) => {
      expect(find(peer, [claimed, caller, ...chain].join(', '))).to.equal(caller);
    });
  });

  it('is the same in every spelling', () => {
    holds(outsider, fc.nat(65_535), (ip, port) => {
      for (const hop of [`${ip}:${port}`, `::ffff:${ip}`, `[::FFFF:${ip}]:${port}`]) {
        expect(find('::ffff:10.0.0.1', hop)).to.equal(ip);
      }
    });
    expect(find('fd00::1%eth0', '[2001:DB8:0::1]:443')).to.equal('2001:db8::1');
  });

  it('is the proxy when that names nobody', () => {
    for (const claimed of ['', 'unknown', '192.0.2.1, unknown', '192.0.2.1,']) {
      expect(find('10.0.0.1', claimed), claimed).to.equal('10.0.0.1');
    }
    expect(find('', '192.0.2.1')).to.equal('unknown');
  });

  it('is found behind an IPv4 proxy that is listed in IPv6 notation', () => {
    for (const listed of ['::ffff:10.0.0.1', '::ffff:10.0.0.0/104']) {
      const behindListed = clientAddressFinder([listed]);
      expect(behindListed('::ffff:10.0.0.1', '192.0.2.1'), listed).to.equal('192.0.2.1');
      expect(behindListed('::ffff:11.0.0.1', '192.0.2.1'), listed).to.equal('11.0.0.1');
    }
  });

  it('counts by itself in IPv4, and by its /64 in IPv6', () => {
    holds(fc.ipV4(), (ip) => void expect(networkOf(ip)).to.equal(ip));
    holds(prefix, half, half, fc.nat(15), (network, host, otherHost, bit) => {
      const neighbour = network.with(3, network[3] ^ (1 << bit));
      expect(networkOf(ipv6(network, host))).to.equal(networkOf(ipv6(network, otherHost)));
      expect(networkOf(ipv6(network, host))).not.to.equal(networkOf(ipv6(neighbour, host)));
    });
  });
});
