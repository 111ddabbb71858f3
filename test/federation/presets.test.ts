import { randomUUID } from 'node:crypto';
import { expect } from 'chai';
import { Declined } from '../../src/federation/kind.ts';
import { github, githubAddresses } from '../../src/federation/kinds/github.ts';
import { providerLoginsOf } from '../../src/federation/links.ts';
import { enabledUpstream } from '../../src/federation/upstreams.ts';
import { sqlite } from '../support/databases.ts';
import { json, lastFailure, runningOidcUpstream, signedIn } from '../support/peers/oidc-upstream.ts';
import { runningPortico } from '../support/portico.ts';

const [OURS, THEIRS] = [randomUUID(), randomUUID()];

describe('the presets, against a mock', () => {
  const upstream = runningOidcUpstream();
  const tenantIssuer = (tenant) => `${upstream.url}/${tenant}/v2.0`;
  const portico = runningPortico(sqlite, () => ({
    upstreams: [
      { id: 'google', type: 'google', store_tokens: true },
      { id: 'workspace', type: 'google', authorization_params: { hd: 'corp.example' } },
      { id: 'microsoft', type: 'microsoft', issuer: tenantIssuer('common') },
      {
        id: 'listed',
        type: 'microsoft',
        issuer: tenantIssuer('common'),
        tenants: [OURS.toUpperCase()],
        mapping: { email_verified: 'xms_edov' },
      },
      { id: 'single', type: 'microsoft', issuer: tenantIssuer(OURS) },
      { id: 'github', type: 'github', issuer: undefined, url: upstream.url },
      { id: 'gitlab', type: 'gitlab', issuer: undefined, url: `${upstream.url}/` },
    ].map((fields) => upstream.definition({ create_users: true, ...fields })),
  }));
  let app;
  before(() => (app = portico.app('spa')));

  const signIn = (id, claims?) => {
    upstream.next(claims);
    return upstream.signIn(app, { upstream: id });
  };
  const person = async (id, claims?) => signedIn(app, await signIn(id, claims));
  const subjectOf = async ({ sub }) => (await providerLoginsOf(portico.db.read, sub))[0].subject;
  const requestOf = async (params) => (await portico.browser().open(app.authorizeUrl(params))).params;
  const servedAs = (path) => (request, response) => {
    request.url = request.url.replace(/^[^?]*/, path);
    upstream.service.requestHandler(request, response);
  };
  const breakSignature = () =>
    upstream.service.once(
      'beforeResponse',
      ({ body }) => (body.id_token = body.id_token.replace(/[^.]+$/, 'A'.repeat(86))),
    );

  describe('Google', () => {
    it('asks for offline access only to store tokens, and for the chooser in place of a new sign-in', async () => {
      const request = await requestOf({ upstream: 'google', prompt: 'login', max_age: '60' });
      expect(request)
        .to.include({ access_type: 'offline', prompt: 'select_account' })
        .and.not.to.have.property('max_age');
      expect(await requestOf({ upstream: 'workspace' }))
        .to.include({ hd: 'corp.example' })
        .and.not.to.have.property('access_type');
    });

    it('accepts its issuer without the scheme, with every other check in force', async () => {
      const iss = new URL(upstream.url).host;
      expect(await subjectOf(await person('google', { iss, sub: '110169484474386276334' }))).to.equal(
        '110169484474386276334',
      );
      for (const claims of [{ iss: `${iss}.example` }, { iss, aud: 'other' }, { iss, nonce: 'other' }]) {
        expect((await signIn('google', claims)).status).to.equal(502);
      }
      breakSignature();
      expect((await signIn('google', { iss })).status).to.equal(502);
      expect(lastFailure(portico)).to.include('signature');
    });

    it('vouches only for the addresses that it hosts', async () => {
      expect((await person('google', { email: 'test@gmail.com' })).email_verified).to.equal(true);
      expect((await person('google', { hd: 'corp.example' })).email_verified).to.equal(true);
      expect((await person('google')).email_verified).not.to.equal(true);
    });

    it('admits only the Workspace in hd', async () => {
      await person('workspace', { hd: 'corp.example' });
      for (const hd of [undefined, 'other.example']) expect((await signIn('workspace', { hd })).status).to.equal(403);
    });
  });

  describe('Microsoft', () => {
    const member = (tid, claims = {}) => ({ tid, iss: tenantIssuer(tid), oid: randomUUID(), ...claims });
    beforeEach(() => {
      for (const [tenant, named] of [
        ['common', '{tenantid}'],
        [OURS, OURS],
      ]) {
        upstream.routes[`/${tenant}/v2.0/.well-known/openid-configuration`] = (request, response) => {
          upstream.metadata = { issuer: tenantIssuer(named) };
          servedAs('/.well-known/openid-configuration')(request, response);
        };
      }
    });

    it('knows people of any tenant by their object id, and takes no address as proof', async () => {
      const claims = member(THEIRS, { xms_edov: true });
      const found = await person('microsoft', claims);
      expect(await subjectOf(found)).to.equal(claims.oid);
      expect(found.email_verified).not.to.equal(true);
    });

    it("refuses an issuer that is not that of the token's tenant", async () => {
      for (const iss of [tenantIssuer(THEIRS), tenantIssuer('{tenantid}'), `https://other.example/${OURS}/v2.0`]) {
        expect((await signIn('microsoft', member(OURS, { iss }))).status, iss).to.equal(502);
        expect(lastFailure(portico)).to.include('issuer');
      }
    });

    it('checks the signature', async () => {
      breakSignature();
      expect((await signIn('microsoft', member(OURS))).status).to.equal(502);
      expect(lastFailure(portico)).to.include('signature');
    });

    it('admits only the listed tenants, and believes a flag that the operator maps', async () => {
      expect((await person('listed', member(OURS, { xms_edov: true }))).email_verified).to.equal(true);
      expect((await signIn('listed', member(THEIRS))).status).to.equal(403);
    });

    it("admits no other tenant at one tenant's address", async () => {
      await person('single', member(OURS));
      expect((await signIn('single', member(THEIRS))).status).to.equal(502);
    });
  });

  describe('GitHub', () => {
    const account = (id, emails) =>
      Object.assign(upstream.routes, {
        '/login/oauth/authorize': servedAs('/authorize'),
        '/login/oauth/access_token': servedAs('/token'),
        '/api/v3/user': json({ id, login: 'test-person', name: null, email: 'public@corp.example' }),
        '/api/v3/user/emails': emails,
      });

    it('knows a person by their number, with their verified primary address', async () => {
      account(
        41,
        json([
          { email: 'second@corp.example', verified: true, primary: false },
          { email: 'first@corp.example', verified: true, primary: true },
        ]),
      );
      const found = await person('github');
      expect(found).to.include({ email: 'first@corp.example', email_verified: true, name: 'test-person' });
      expect(await subjectOf(found)).to.equal('41');
    });

    it('takes no address that is unverified or only public', async () => {
      account(42, json([{ email: 'typed@corp.example', verified: false, primary: true }]));
      expect(await person('github')).not.to.have.property('email');
      account(43, json({}, 404));
      expect(await person('github')).not.to.have.property('email');
    });

    it('understands errors that come with status 200', async () => {
      account(44, json([]))['/login/oauth/access_token'] = json({ error: 'incorrect_client_credentials' });
      expect((await signIn('github')).status).to.equal(502);
      expect(lastFailure(portico)).to.include('incorrect_client_credentials');

      upstream.routes['/login/oauth/access_token'] = json({ error: 'bad_refresh_token' });
      const refreshing = github.refresh(await enabledUpstream(portico.core, 'github'), {
        accessToken: 'old',
        refreshToken: 'used-up',
      });
      expect(await refreshing.catch((error) => error)).to.be.instanceOf(Declined);
    });

    it('finds the API of each kind of installation', () => {
      const apis = [undefined, 'https://corp.ghe.com', 'https://git.corp.example/'].map(
        (url) => githubAddresses(url).api,
      );
      expect(apis).to.deep.equal([
        'https://api.github.com',
        'https://api.corp.ghe.com',
        'https://git.corp.example/api/v3',
      ]);
    });
  });

  it('GitLab is discovered at its url', async () => {
    const found = await person('gitlab', { sub: '17' });
    expect(found.email_verified).to.equal(true);
    expect(await subjectOf(found)).to.equal('17');
  });
});
