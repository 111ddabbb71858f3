import { expect } from 'chai';
import { reasonOf } from '../../src/config/errors.ts';
import { isPublicAddress, outboundFetch, whyNotCallable } from '../../src/web/outbound.ts';
import { json, runningOidcUpstream } from '../support/peers/oidc-upstream.ts';

describe('the address guard', () => {
  it('knows public addresses from all others', () => {
    const others = [
      '127.0.0.1',
      '0.0.0.0',
      '10.0.0.1',
      '172.16.0.1',
      '192.168.0.1',
      '169.254.0.1',
      '100.64.0.1',
      '224.0.0.1',
      '255.255.255.255',
      '::',
      '::1',
      'fe80::1',
      'fd00::1',
      'fec0::1',
      '::ffff:10.0.0.1',
      '::a00:1',
      '64:ff9b::a00:1',
      '2002:a00:1::',
      'name',
    ];
    expect(others.filter(isPublicAddress)).to.deep.equal([]);
    for (const address of ['8.8.8.8', '::ffff:8.8.8.8', '2606:4700::1'])
      expect(isPublicAddress(address), address).to.equal(true);
  });

  it('sees a private address in any spelling', () => {
    for (const host of [
      '127.1',
      '2130706433',
      '0x7f.0.0.1',
      '0177.0.0.1',
      '[::ffff:127.0.0.1]',
      'example.com@10.0.0.1',
    ]) {
      expect(whyNotCallable(new URL(`https://${host}/`), false), host).to.include('private address');
    }
  });

  it('allows plain http and private addresses only where configured, and other schemes never', () => {
    expect(whyNotCallable(new URL('https://example.com'), false)).to.equal(undefined);
    expect(whyNotCallable(new URL('http://10.0.0.1'), true)).to.equal(undefined);
    expect(whyNotCallable(new URL('http://example.com'), false)).to.include('not an https address');
    expect(whyNotCallable(new URL('ftp://example.com'), true)).to.include('not an https address');
  });
});

describe('outgoing calls', () => {
  const peer = runningOidcUpstream();
  const call = (route, limits = {}) => {
    peer.routes = { '/': route };
    return outboundFetch({ configured: [peer.url], ...limits })(peer.url).catch(reasonOf);
  };

  it('do not reach a name that resolves to a private address', async () => {
    const url = `https://localhost:${new URL(peer.url).port}`;
    expect(await outboundFetch()(url).catch(reasonOf)).to.include('localhost has a private address');
  });

  it('do not reach another port or scheme of a configured host', async () => {
    for (const address of ['http://127.0.0.1', peer.url.replace('http', 'https')]) {
      expect(await call(json({}), { configured: [address] })).to.include('not an https address');
    }
    expect(peer.requests).to.be.empty;
  });

  it('follow no redirect', async () => {
    const response = await call((_request, answer) => answer.writeHead(307, { location: '/jwks' }).end());
    expect(response.status).to.equal(307);
    expect(peer.requests).to.have.length(1);
  });

  it('are bounded in size', async () => {
    expect(await (await call(json('1234'), { maxBytes: 4 })).text()).to.equal('1234');
    expect(await call(json('12345'), { maxBytes: 4 })).to.include('larger than 4 bytes');
  });

  it('are bounded in time, also once the answer has begun', async () => {
    expect(await call((_request, answer) => answer.write('{'), { timeoutMs: 100 })).to.include(
      'did not answer within 100 ms',
    );
  });

  it('end when the peer switches protocols', async () => {
    const upgrade = (_request, answer) => answer.writeHead(101, { connection: 'upgrade', upgrade: 'other' }).end();
    expect(await call(upgrade)).to.include('failed');
  });
});
