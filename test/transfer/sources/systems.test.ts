import { createHash, pbkdf2Sync } from 'node:crypto';
import { expect } from 'chai';
import { adoptHash } from '../../../src/hashing/hash-formats.ts';
import { read, readPages, sample, sampleJson } from './reading.ts';

describe('an Ibexa export', () => {
  it('reads the table names of Ibexa 5 like the old ones', async () => {
    const renamed = sample('ibexa.sql')
      .replaceAll('`ezuser', '`ibexa_user')
      .replaceAll('`ezcontentobject', '`ibexa_content');
    const { users } = await read(renamed);
    expect(users)
      .to.have.length(10)
      .and.eql((await read(sample('ibexa.sql'))).users);
  });

  it('keeps the stored login and the session limit, and warns of an assumed site name', async () => {
    const { user, warnings } = await read(sample('ibexa.csv').replace(/.*/, (headings) => headings.toUpperCase()));
    expect(user('brunok').password.params).to.eql({ login: 'BrunoK' });
    expect([user('greta').sessionLimit, user('alma').sessionLimit]).to.eql([10, undefined]);
    expect(warnings).to.include('--site-name');
  });

  it('skips a user whose settings row is missing', async () => {
    const { user, skipped } = await read(sample('ibexa.sql').replace('(0,NULL,252),\n', ''));
    expect(user('quinn')).to.equal(undefined);
    expect(skipped.join()).to.include('no row in ezuser_setting');
  });

  it('yields nobody from a dump cut off in the settings', async () => {
    const { users, error } = await read(sample('ibexa.sql').split('(0,NULL,252)')[0]);
    expect(error).to.include('truncated');
    expect(users).to.eql([]);
  });
});

describe('a Friendica export', () => {
  it('carries parents, delegates and trimming, and leaves private keys out', async () => {
    const { user, users, warnings } = await read(sample('friendica.sql'));
    expect(user('gardenclub')).to.deep.include({ parentId: '1', delegateIds: ['4'] });
    expect(user('gardenclub').emails[0].forSignIn).to.equal(false);
    expect(user('nora').password.params).to.eql({ trim: true });
    expect(user('lena').attributes).to.include.keys('pubkey', 'guid', 'page-flags');
    expect(JSON.stringify(users)).not.to.include('24BDkE73VZkA0DS0');
    expect(warnings).to.include('"prvkey"').and.include('app-specific').and.not.include('no pconfig');
  });

  it('warns that a TSV cannot show second factors', async () => {
    expect((await read(sample('friendica.tsv'))).warnings).to.include('second factor');
  });

  it('still demands a second factor when one of its two rows is damaged', async () => {
    for (const damaged of ["(3,9,'2fa',", "(4,9,'2fa',"]) {
      const { user } = await read(sample('friendica.sql').replace(damaged, '(9,'));
      expect(user('omar').twoFactor).to.equal(true);
    }
  });
});

describe('an easydb export', () => {
  it('warns when the server omitted the hashes, and when the last page is full', async () => {
    const page = Array.from({ length: 1000 }, (_, id) => ({ _basetype: 'user', user: { _id: id, login: `u${id}` } }));
    expect((await read(page)).warnings)
      .to.include('include_password')
      .and.include('more pages');
    expect((await readPages([page, []])).warnings).not.to.include('more pages');
  });

  it('skips a user whose validity cannot be read', async () => {
    const { user, skipped } = await read(sample('easydb.json').replace('2020-10-01T00:00:00+02:00', 'autumn'));
    expect(user('y.demir')).to.equal(undefined);
    expect(skipped).to.include('login_valid_to is not a date');
    expect(user('root').admin).to.equal(true);
    expect(user('t.brandt').groups).to.eql(['curators']);
  });
});

describe('an ERP.net export', () => {
  it('reads ids from links, database codes, and names in any language', async () => {
    const page = sampleJson('erpnet.json');
    const { Id } = page.value[1];
    Object.assign(page.value[1], { Id: undefined, UserType: 'EXT', PasswordFormat: 'AN3' });
    const { users, warnings } = await read(page);
    expect(users[1]).to.deep.include({
      sourceId: Id,
      type: 'external',
      names: { bg: { name: 'Цвета Илиева' } },
      groups: ['Sales'],
      domain: { name: 'default', localPasswords: true },
    });
    expect(users[1].password.format).to.equal('aspnet-v3');
    expect(warnings).to.include('a guess');
  });

  it('warns until the last page is given', async () => {
    const { value } = sampleJson('erpnet.json');
    const first = { value: value.slice(0, 5), '@odata.nextLink': 'Systems_Security_Users?$skip=5' };
    expect((await read(first)).warnings).to.include('last page is missing');
    const both = await readPages([{ value: value.slice(5) }, first]);
    expect(both.users).to.have.length(value.length);
    expect(both.warnings).not.to.include('page');
  });
});

describe('an Appwrite export', () => {
  it('reads _id like $id, and notices missing pages', async () => {
    const { users } = await read(sample('appwrite.json'));
    const respelled = sample('appwrite.json').replaceAll(/"\$(id|createdAt|updatedAt)"/g, '"_$1"');
    const result = await read({ ...JSON.parse(respelled), total: 40 });
    expect(result.users).to.have.length(12).and.eql(users);
    expect(users[0]).to.deep.include({ labels: ['vip'], prefs: { theme: 'dark' } });
    expect(result.warnings).to.include('has 40 users');
  });
});

describe('a Keycloak export', () => {
  it("applies the realm's file to its files of users", async () => {
    const { users, ...realm } = sampleJson('keycloak.json');
    const result = await readPages([
      { realm: 'example', users },
      { ...realm, loginWithEmailAllowed: false },
    ]);
    expect(result.user('nadia.amari')).to.deep.include({ locale: 'fr', groups: ['staff/finance'] });
    expect(result.user('nadia.amari@example.org')).to.equal(undefined);
  });

  it('demands a second factor of someone whose security key cannot move', async () => {
    const realm = sampleJson('keycloak.json');
    realm.users[0].credentials.push({ type: 'webauthn' });
    expect((await read(realm)).users[0].twoFactor).to.equal(true);
  });
});

describe("Auth0's bulk import format", () => {
  it('restates custom hashes, and calls the rest unknown', async () => {
    const hash = { value: createHash('sha1').update('text').digest('base64'), encoding: 'base64' };
    const key = pbkdf2Sync('text', 'saltsalt', 1000, 32, 'sha256').toString('base64').replace('=', '');
    const customs = [
      { algorithm: 'sha1', hash },
      { algorithm: 'sha1', hash, salt: { value: 'saltsalt' } },
      { algorithm: 'sha1', hash, salt: { value: 'saltsalt', position: 'suffix' } },
      { algorithm: 'pbkdf2', hash: { value: `$pbkdf2-sha256$i=1000,l=32$c2FsdHNhbHQ$${key}` } },
      { algorithm: 'sha1', hash, password: { encoding: 'utf16le' } },
    ];
    const { users } = await read(
      customs.map((custom, id) => ({ user_id: `${id}`, email: `u${id}@example.org`, custom_password_hash: custom })),
    );
    expect(users[0].sourceId).to.equal('auth0|0');
    expect(users.pop().password.format).to.equal('unknown');
    const formats = users.map(({ password }) => adoptHash(password.format, password.hash, password.params).format);
    expect(formats).to.eql(['sha-hex', 'django-sha1', 'ldap-ssha', 'keycloak-pbkdf2']);
  });
});

describe('a Firebase export', () => {
  it('names the flags that are missing', async () => {
    const { error } = await read(sample('firebase.json'), { rounds: 8 });
    expect(error).to.include('--signer-key, --salt-separator, --mem-cost');
  });
});

describe('a Django export', () => {
  it('finds groups and authenticators that come after their users, and natural keys', async () => {
    const records = sampleJson('django.json').toReversed();
    records[0].fields.groups = [['guests']];
    const key = Buffer.from('12345678901234567890').toString('hex');
    records.push({ model: 'otp_totp.totpdevice', pk: 1, fields: { user: 4, confirmed: true, key } });
    const { user } = await read(records);
    expect(user('raj_m')).to.deep.include({ groups: ['editors', 'support'], twoFactor: true });
    expect(user('raj_m').totp[0].secret).to.equal('GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ');
    expect(user('wes_h').groups).to.eql(['guests']);
  });
});

describe('an htpasswd file', () => {
  it('goes by prefixes, and never takes a hash for a password', async () => {
    const apr1 = '$apr1$CbzvTeCR$0123456789012345678901';
    const { users } = await read(`ann:${apr1}\nbob:rqXexS6ZhobKA\ncy:!${apr1}\n`);
    expect(users.map(({ password, disabled }) => [password.format, disabled])).to.eql([
      ['apr1', false],
      ['unknown', false],
      ['apr1', true],
    ]);
  });
});

describe('files that do not belong together', () => {
  it('are refused before any user is read', async () => {
    const { error, users } = await readPages([sample('django.json'), sample('appwrite.json')]);
    expect(error).to.include('Import each export by itself');
    expect(users).to.eql([]);
  });
});
