import { expect } from 'chai';
import { decodeJwt } from 'jose';
import { userNamed } from '../../src/accounts/find-user.ts';
import { settingsSchema } from '../../src/config/settings-schema.ts';
import { sqlite } from '../support/databases.ts';
import { API, runningPortico } from '../support/portico.ts';

const ROLE = 'https://example.com/role';

describe('claims', () => {
  const portico = runningPortico(sqlite, {
    claims: [
      { name: ROLE, scope: 'work', from: 'attributes.job.role' },
      { name: 'old_id', scope: 'work', from: 'source_id' },
      { name: 'absent', scope: 'work', from: 'attributes.job.constructor' },
      { name: 'on_leave', scope: 'labels', from: 'attributes.on_leave' },
    ],
  });
  let user, browser, group;
  before(async () => {
    const api = await portico.adminApi();
    group = await api.ok('POST', '/groups', { name: 'Staff' });
    browser = portico.browser();
    user = await portico.addUser({
      givenName: 'Given',
      familyName: 'Family',
      names: { de: { name: 'Vor Nach' }, 'ja-Kana-JP': { family_name: 'セイ' } },
      phone: '+49301234567',
      address: { locality: 'Berlin' },
      groupIds: [group.id],
      labels: ['beta'],
      domainId: (await api.ok('POST', '/domains', { name: 'Corp' })).id,
      sourceSystem: 'old',
      sourceId: '42',
      attributes: { job: { role: ['buyer'] }, on_leave: false, sub: 'another', groups: ['admins'] },
    });
  });

  for (const [scope, claimsOf] of Object.entries({
    openid: () => ({}),
    profile: () => ({
      name: 'Given Family',
      given_name: 'Given',
      family_name: 'Family',
      'name#de': 'Vor Nach',
      'family_name#ja-Kana-JP': 'セイ',
      preferred_username: user.login,
      updated_at: Math.floor(user.updatedAt / 1000),
    }),
    email: () => ({ email: user.email, email_verified: true }),
    phone: () => ({ phone_number: '+49301234567', phone_number_verified: false }),
    address: () => ({ address: { locality: 'Berlin' } }),
    groups: () => ({ groups: ['Staff'] }),
    labels: () => ({ labels: ['beta'], on_leave: false }),
    domain: () => ({ domain: 'Corp' }),
    work: () => ({ [ROLE]: ['buyer'], old_id: '42' }),
  })) {
    it(`of the scope ${scope}, and no others, are in userinfo and the ID token`, async () => {
      const app = portico.app('spa');

      const tokens = await app.signIn(user, { browser, scope: [...new Set(['openid', scope])].join(' ') });

      const expected = { sub: user.id, ...claimsOf() };
      expect((await app.userinfo(tokens.access_token)).body).to.deep.equal(expected);
      const protocol = new Set(['iss', 'aud', 'exp', 'iat', 'acr', 'amr', 'auth_time', 'at_hash']);
      const inToken = Object.entries(decodeJwt(tokens.id_token)).filter(([name]) => !protocol.has(name));
      expect(Object.fromEntries(inToken)).to.deep.equal(expected);
    });
  }

  it('are left out when they have no value, and follow the account as it changes', async () => {
    const [bare, app] = [await portico.addUser({ email: '' }), portico.app('spa')];
    const { access_token } = await app.signIn(bare, { scope: 'openid email phone address domain work groups' });
    expect((await app.userinfo(access_token)).body).to.deep.equal({ sub: bare.id, groups: [] });

    await portico.update(bare, { groupIds: [group.id] });

    expect((await app.userinfo(access_token)).body.groups).to.deep.equal(['Staff']);
  });

  it('that are mapped show in discovery and on the consent page', async () => {
    const discovery = await (await portico.fetch('/.well-known/openid-configuration')).json();
    const own = portico.browser();
    await own.open(portico.app().authorizeUrl({ scope: 'openid work' }));

    expect(discovery.scopes_supported).to.include('work');
    expect(discovery.claims_supported).to.include(ROLE);
    expect((await own.submit({ username: user.login, password: user.password })).text).to.contain('work');
  });

  it('cannot be mapped onto a reserved name, or from a secret', () => {
    const accepts = (fields) =>
      settingsSchema.safeParse({ claims: [{ name: 'a', scope: 'b', from: 'company', ...fields }] }).success;

    expect(accepts({})).to.equal(true);
    for (const name of [
      'sub',
      'iss',
      'aud',
      'amr',
      'email_verified',
      'groups',
      'name#de',
      '_claim_names',
      'constructor',
    ]) {
      expect(accepts({ name }), name).to.equal(false);
    }
    expect(accepts({ from: 'password_hash' })).to.equal(false);
  });

  it("carry an application user's groups in its tokens", async () => {
    const [account, service] = [await userNamed(portico.db.read, 'app:service'), portico.app('service')];
    await portico.update(account, { groupIds: [group.id] });

    const [jwt, opaque] = [
      await service.clientCredentials({ resource: API, scope: 'read' }),
      await service.clientCredentials(),
    ];

    const expected = { sub: account.id, groups: ['Staff'] };
    expect(decodeJwt(jwt.body.access_token)).to.deep.include(expected);
    expect(await service.introspect(opaque.body.access_token)).to.deep.include(expected);
  });
});
