import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { expect } from 'chai';
import { Control } from 'ldapts';
import { checkedUpstream } from '../../src/config/upstream-schema.ts';
import { ldap } from '../../src/federation/kinds/ldap.ts';
import { BASE, GROUPS, startSlapd } from '../support/peers/slapd.ts';
import { needs } from '../support/programs.ts';

describe('talking to a directory', () => {
  needs('slapd');
  let slapd, person;
  const servers = [];
  before(async () => {
    slapd = await startSlapd();
    person = await slapd.addPerson();
  });
  after(async () => {
    for (const server of servers) server.close();
    await slapd?.stop();
  });

  const context = (changes) => ({ upstream: checkedUpstream.parse({ ...slapd.upstream, ...changes }) });
  const verify = ({ login, password }, changes = {}) => ldap.verify(context(changes), login, password);
  const failure = (changes) =>
    verify(person, changes).then(
      () => 'no failure',
      ({ message }) => message,
    );

  async function urlOf(server, scheme = 'ldap') {
    servers.push(server.on('connection', (socket) => socket.on('error', () => {})));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return `${scheme}://127.0.0.1:${server.address().port}`;
  }

  it('works over ldaps, with the certificate given as text', async () => {
    const identity = await verify(person, { url: slapd.tlsUrl, ca_file: undefined, ca: slapd.certificate.cert });
    expect(identity).to.include({ login: person.login, email: person.email }).and.not.have.property('emailVerified');
  });

  it('sends nothing readable over ldap://', async () => {
    let sent = '';
    const relay = createServer((socket) => {
      socket.on('data', (chunk) => (sent += chunk));
      socket.pipe(connect(slapd.port, '127.0.0.1').on('error', () => {})).pipe(socket);
    });
    expect(await verify(person, { url: await urlOf(relay) })).to.include({ login: person.login });
    expect(sent).to.include('1.3.6.1.4.1.1466.20037');
    for (const secret of [person.password, person.login, 'service-password']) expect(sent).not.to.include(secret);
  });

  it('gives up when StartTLS is refused', async () => {
    const protocolError = Buffer.from('300c02010178070a010204000400', 'hex');
    const url = await urlOf(createServer((socket) => socket.on('data', () => socket.write(protocolError))));
    expect(await failure({ url })).to.include('refused StartTLS');
  });

  it('opens no second connection when the first drops after the handshake', async () => {
    let connections = 0;
    const secure = createTlsServer(slapd.certificate, (socket) => socket.end());
    const server = createServer((socket) => {
      connections += 1;
      socket.once('data', () => {
        socket.write(Buffer.from('300c02010178070a010004000400', 'hex'));
        secure.emit('connection', socket);
      });
    });
    expect(await failure({ url: await urlOf(server) })).to.match(/closed|ECONNRESET|EPIPE/);
    expect(connections).to.equal(1);
  });

  it('refuses a certificate that is unknown, or is for another host', async () => {
    for (const url of [slapd.upstream.url, slapd.tlsUrl]) {
      expect(await failure({ url, ca_file: undefined })).to.include('self-signed');
      expect(await failure({ url: url.replace('127.0.0.1', 'localhost') })).to.include('does not match');
    }
  });

  it('stops reading an answer that is too large', async () => {
    const endless = Buffer.concat([Buffer.from('30847fffffff', 'hex'), Buffer.alloc(3 * 2 ** 20)]);
    const server = createTlsServer(slapd.certificate, (socket) => socket.on('error', () => {}).write(endless));
    expect(await failure({ url: await urlOf(server, 'ldaps') })).to.include('larger than 2 MB');
  });

  it('never binds with an empty password, or one that holds a NUL', async () => {
    const withNul = await slapd.addPerson({ password: 'before\0after' });
    expect(await verify({ ...person, password: '' })).to.equal(undefined);
    expect(await verify(withNul)).to.equal(undefined);
  });

  it('takes filter characters in a name as text', async () => {
    const { login } = person;
    for (const name of [`${login}*`, `${login})(uid=${login}`, `\\70${login.slice(1)}`, `${login}\0`, "$'", '(']) {
      expect(await verify({ ...person, login: name }), name).to.equal(undefined);
    }
    const odd = await slapd.addPerson({ login: 'ö(*)\\$&{name}', mail: 'odd@example.org' });
    expect(await verify(odd)).to.include({ login: odd.login });
  });

  it('refuses a name that fits two entries, and a person outside the filter', async () => {
    const twin = await slapd.addPerson();
    await slapd.addPerson({ login: twin.login });
    expect(await verify(twin)).to.equal(undefined);

    const filter = '(&(uid={name})(title=staff))';
    expect(await verify(person, { filter })).to.equal(undefined);
    expect(await verify(await slapd.addPerson({ title: 'staff' }), { filter })).to.have.property('subject');
  });

  it('follows no referral', async () => {
    let connections = 0;
    const elsewhere = await urlOf(createServer((socket) => (connections += 1) && socket.destroy()));
    const manageReferrals = new Control('2.16.840.1.113730.3.4.2');
    await slapd.admin.add(
      `ou=far,${BASE}`,
      { objectClass: ['referral', 'extensibleObject'], ref: `${elsewhere}/ou=far,${BASE}` },
      manageReferrals,
    );

    expect(await verify(person)).to.include({ login: person.login });
    expect(await failure({ base_dn: `ou=far,${BASE}` })).to.include('could not search base_dn');
    expect(connections).to.equal(0);
  });

  it('reads a binary subject without loss, and fails without a subject', async () => {
    const bytes = Buffer.from('efbbbf334455667701020304050a0b0c', 'hex');
    const binary = await slapd.addPerson({ objectGUID: bytes, audio: Buffer.from('ff00fe', 'hex') });
    const subjectBy = async (subject) => (await verify(binary, { mapping: { subject } })).subject;

    expect(await subjectBy('objectguid')).to.equal('33bfbbef-5544-7766-0102-0304050a0b0c');
    expect(await subjectBy('audio')).to.equal('hex:ff00fe');
    expect(await subjectBy('uid')).to.equal(binary.login);
    expect(await failure({ mapping: { subject: 'objectGUID' } })).to.include('mapping.subject');
  });

  it('finds groups by a search under group_base_dn', async () => {
    const member = await slapd.addPerson();
    const named = await slapd.addGroup('named', member);
    await slapd.addGroup('others', person);
    await slapd.admin.add(`cn=posix,${GROUPS}`, { objectClass: 'posixGroup', gidNumber: '7', memberUid: member.login });
    expect((await verify(member, { group_base_dn: GROUPS })).groups).to.have.members([named, `cn=posix,${GROUPS}`]);
  });

  it('says in a check what it reached, or which setting is wrong', async () => {
    expect(await ldap.check(context({ group_base_dn: GROUPS }))).to.include(BASE);
    expect(await ldap.check(context({ group_base_dn: `ou=none,${BASE}` })).catch(String)).to.include(
      'could not search group_base_dn',
    );
  });
});
