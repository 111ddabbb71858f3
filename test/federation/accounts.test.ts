import { expect } from 'chai';
import { ProviderLogins } from '../../src/accounts/provider-logins.ts';
import { addUserWithTotp } from '../support/authenticator.ts';
import { onEachEngine, sqlite } from '../support/databases.ts';
import { runningOidcUpstream } from '../support/peers/oidc-upstream.ts';
import { runningPortico } from '../support/portico.ts';
import { CHEAP_PASSWORDS, claimsAt, claimsThrough, linked } from './linked-people.ts';

const NO_PASSWORD = { passwordHash: null };

onEachEngine('accounts from an upstream', (engine) => {
  const upstream = runningOidcUpstream();
  const portico = runningPortico(engine, () => ({
    upstreams: [
      upstream.definition({
        create_users: true,
        user_type: 'external',
        domain: 'partners',
        groups: ['everyone'],
        group_map: { eng: 'engineers', ops: 'operators' },
      }),
      upstream.definition({ id: 'picky', create_users: true, allowed_mail_domains: ['corp.example'] }),
    ],
  }));
  let admin;
  before(async () => {
    admin = await portico.adminApi();
    await admin.ok('POST', '/domains', { name: 'partners' });
    for (const name of ['everyone', 'engineers', 'operators', 'static']) await admin.ok('POST', '/groups', { name });
  });
  const signedIn = async (params?) => admin.ok('GET', `/users/${(await claimsThrough(portico, upstream, params)).sub}`);

  it('are created with profile, type, domain and groups', async () => {
    const { email } = upstream.next({
      given_name: 'Ada',
      family_name: 'Lovelace',
      locale: 'de_DE',
      groups: ['eng', 'static'],
    });
    expect(await signedIn()).to.deep.include({
      email,
      email_verified: true,
      given_name: 'Ada',
      family_name: 'Lovelace',
      locale: 'de-DE',
      type: 'external',
      domain: 'partners',
      groups: ['engineers', 'everyone'],
    });
  });

  it('tell subjects apart byte for byte', async () => {
    const ids = [];
    for (const sub of ['rene', 'Rene', 'rene ', 'ren\u00e9', 'rene\u0301', 'rene']) {
      upstream.next({ sub });
      ids.push((await signedIn()).id);
    }
    expect(new Set(ids).size).to.equal(5);
    expect(ids.at(-1)).to.equal(ids[0]);
    upstream.next({ sub: 'rene' });
    expect(ids).to.not.include((await signedIn({ upstream: 'picky' })).id);
  });

  it('match a provider login that was stored before its upstream existed', async () => {
    const user = await portico.addUser(NO_PASSWORD);
    const login = { upstreamId: 'later', subject: upstream.next().sub, userId: user.id, createdAt: Date.now() };
    await portico.db.write((tx) => ProviderLogins.insert(tx, login));
    await admin.ok('POST', '/upstreams', upstream.definition({ id: 'later' }));
    expect((await signedIn({ upstream: 'later' })).id).to.equal(user.id);
  });

  it('have mapped groups refreshed and static ones kept, also after being sent back as read', async () => {
    upstream.next({ groups: ['eng'] });
    const { id, groups } = await signedIn();
    await admin.ok('PATCH', `/users/${id}`, { groups: [...groups, 'static'] });
    upstream.person.groups = ['ops'];
    expect(await signedIn()).to.deep.include({
      groups: ['everyone', 'operators', 'static'],
      mapped_groups: ['everyone', 'operators'],
    });
  });

  it('do not hold an address that the upstream has not verified', async () => {
    const { email } = upstream.next({ email_verified: false });
    const user = await signedIn();
    expect(user.email).to.equal(null);
    upstream.next({ email });
    expect(await signedIn())
      .to.include({ email })
      .and.not.include({ id: user.id });
  });

  it('are created only for a verified address at an allowed mail domain', async () => {
    for (const claims of [{ email: 'a@evilcorp.example' }, { email_verified: false }, { email: undefined }]) {
      upstream.next(claims);
      expect((await upstream.signIn(portico.app('spa'), { upstream: 'picky' })).name).to.equal('upstream_refused');
    }
  });

  it('are made once when first sign-ins arrive together', async () => {
    for (const claims of [{}, { email: undefined }]) {
      upstream.next(claims);
      const users = await Promise.all(Array.from({ length: 4 }, () => signedIn()));
      expect(new Set(users.map(({ id }) => id)).size).to.equal(1);
    }
  });
});

describe('a sign-in through an upstream', () => {
  const upstream = runningOidcUpstream();
  const portico = runningPortico(sqlite, () => ({
    ...CHEAP_PASSWORDS,
    second_factor: { required_for: 'admins' },
    upstreams: [
      upstream.definition({ name: 'Corp' }),
      upstream.definition({ id: 'strong', hidden: true, mfa_values: ['hwk'] }),
    ],
  }));
  const someone = async (fields = {}, claims?) =>
    linked(portico, upstream, await portico.addUser({ ...NO_PASSWORD, ...fields }), claims);
  const open = (params?, browser = portico.browser()) => browser.open(portico.app('spa').authorizeUrl(params));

  it('begins at a button, which a hidden upstream lacks', async () => {
    const [user, app, browser] = [await someone(), portico.app('spa'), portico.browser()];
    const buttons = (await browser.open(app.authorizeUrl({ upstream: 'unknown' }))).links.filter((href) =>
      href.includes('upstream='),
    );
    expect(buttons).to.have.length(1);
    await browser.open(buttons[0]);
    expect(await claimsAt(app, await upstream.complete(browser))).to.deep.include({ sub: user.id, amr: ['fed'] });
  });

  it('passes prompt=login and max_age on, and reports when the person signed in there', async () => {
    expect((await open({ upstream: 'corp' })).params).to.not.have.any.keys('prompt', 'max_age');
    expect((await open({ upstream: 'corp', prompt: 'login' })).params).to.include({ prompt: 'login' });
    expect((await open({ upstream: 'corp', max_age: '600' })).params).to.include({ max_age: '600' });
    const auth_time = Math.floor(Date.now() / 1000) - 300;
    await someone({}, { auth_time });
    expect(await claimsThrough(portico, upstream, { max_age: '600' })).to.include({ auth_time });
  });

  it('is refused for a disabled or expired account, and not stopped by wrong passwords', async () => {
    for (const state of [{ disabled: true }, { expiresAt: Date.now() - 1 }]) {
      await someone(state);
      expect(await upstream.signIn(portico.app('spa'))).to.include({ name: 'upstream_refused', status: 403 });
    }
    const locked = await someone({ lockedUntil: Date.now() + 60_000 });
    expect((await claimsThrough(portico, upstream)).sub).to.equal(locked.id);
  });

  it('asks for the second factor, whatever the upstream claims', async () => {
    const user = await linked(portico, upstream, await addUserWithTotp(portico, NO_PASSWORD), { amr: ['mfa', 'hwk'] });
    const [app, browser] = [portico.app('spa'), portico.browser()];
    expect((await upstream.signIn(app, { browser })).name).to.equal('second-factor');
    expect((await claimsAt(app, await browser.submit({ code: user.code() }))).amr).to.deep.equal(['fed', 'otp', 'mfa']);
  });

  it('meets the policy only with one of mfa_values', async () => {
    await someone({ admin: true }, { id: 'strong', amr: ['mfa'] });
    expect((await upstream.signIn(portico.app('spa'), { upstream: 'strong' })).name).to.equal('enrol');
    upstream.person.amr = ['hwk'];
    expect((await claimsThrough(portico, upstream, { upstream: 'strong' })).amr).to.deep.equal(['fed', 'mfa']);
  });

  it('finishes the tab that began it', async () => {
    await someone();
    const browser = portico.browser();
    const first = await open({ upstream: 'corp', state: 'first' }, browser);
    const second = await open({ upstream: 'corp', state: 'second' }, browser);
    expect((await upstream.complete(browser, first)).params)
      .to.include({ state: 'first' })
      .and.have.property('code');
    expect((await upstream.complete(browser, second)).params)
      .to.include({ state: 'second' })
      .and.have.property('code');
  });

  it('signs in neither browser when another one brings the answer', async () => {
    const user = await someone();
    const [beginner, other] = [portico.browser(), portico.browser()];
    const callback = await upstream.answer(await open({ upstream: 'corp' }, beginner));
    const own = await open({}, other);
    const { searchParams } = new URL((await other.request(callback)).headers.get('location'));

    expect((await other.open(`${own.url}&answer=${searchParams.get('answer')}`)).name).to.equal('sign-in');
    expect((await beginner.open(callback)).status).to.equal(400);
    expect(await portico.audit({ userId: user.id, event: 'sign_in.succeeded' })).to.deep.equal([]);
  });

  it('stops when the upstream is switched off, at the callback and at the second factor', async () => {
    const admin = await portico.adminApi();
    await admin.ok('POST', '/upstreams', upstream.definition({ id: 'brief' }));
    const user = await linked(portico, upstream, await addUserWithTotp(portico, NO_PASSWORD), { id: 'brief' });
    const [away, back] = [portico.browser(), portico.browser()];
    await open({ upstream: 'brief' }, away);
    expect((await upstream.signIn(portico.app('spa'), { browser: back, upstream: 'brief' })).name).to.equal(
      'second-factor',
    );

    await admin.ok('PATCH', '/upstreams/brief', { disabled: true });

    expect((await upstream.complete(away)).name).to.equal('upstream_failed');
    expect((await back.submit({ code: user.code() })).name).to.equal('sign-in');
  });
});
