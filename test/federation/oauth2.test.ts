import { expect } from 'chai';
import * as fc from 'fast-check';
import { identityOf, parseExactly } from '../../src/federation/kinds/claims.ts';
import { providerLoginsOf } from '../../src/federation/links.ts';
import { sqlite } from '../support/databases.ts';
import { json, lastFailure, runningOidcUpstream, signedIn } from '../support/peers/oidc-upstream.ts';
import { runningPortico } from '../support/portico.ts';

describe('an OAuth 2 upstream', () => {
  const upstream = runningOidcUpstream();
  const portico = runningPortico(sqlite, () => ({
    upstreams: [
      {},
      { id: 'mapped', mapping: { subject: 'data.uid', email: 'data.mails.0', email_verified: 'data.confirmed' } },
    ].map((fields) =>
      upstream.definition({
        type: 'oauth2',
        issuer: undefined,
        create_users: true,
        authorization_endpoint: `${upstream.url}/authorize`,
        token_endpoint: `${upstream.url}/token`,
        userinfo_endpoint: `${upstream.url}/me`,
        ...fields,
      }),
    ),
  }));
  let app;
  before(() => (app = portico.app('spa')));
  const signIn = (profile, params?) => {
    upstream.routes['/me'] = typeof profile === 'function' ? profile : json(profile);
    return upstream.signIn(app, params);
  };

  it('signs a person in by their profile, with PKCE and the access token', async () => {
    let token;
    upstream.service.once('beforeResponse', ({ body }) => (token = body.access_token));

    const person = await signedIn(app, await signIn({ id: 1, name: 'Test Person', email: 'one@corp.example' }));

    expect(person.name).to.equal('Test Person');
    expect(person.email_verified).not.to.equal(true);
    expect(upstream.requests.find(({ url }) => url === '/token').body).to.have.property('code_verifier');
    expect(upstream.requests.at(-1).headers.authorization).to.equal(`Bearer ${token}`);
  });

  it('follows paths into the profile', async () => {
    const page = await signIn(
      { data: { uid: 'u2', mails: ['two@corp.example'], confirmed: true } },
      { upstream: 'mapped' },
    );
    expect(await signedIn(app, page)).to.include({ email: 'two@corp.example', email_verified: true });
  });

  it('keeps apart two ids that round to the same number', async () => {
    for (const id of ['9007199254740992', '9007199254740993']) {
      const { sub } = await signedIn(app, await signIn(`{"id":${id}}`));
      expect((await providerLoginsOf(portico.db.read, sub)).map(({ subject }) => subject)).to.deep.equal([id]);
    }
  });

  for (const [what, profile, reason] of [
    ['has no subject', { user: 'x' }, 'no subject in "id", only: user'],
    ['has an object for a subject', { id: {} }, 'no subject'],
    ['has an inexact subject', '{"id":1e30}', 'no subject'],
    ['is not JSON', '<html>', 'not a JSON object'],
    ['is refused', json({ id: 1 }, 401), 'HTTP 401'],
  ]) {
    it(`signs nobody in when the profile ${what}`, async () => {
      expect((await signIn(profile)).status).to.equal(502);
      expect(lastFailure(portico)).to.include(reason);
    });
  }

  it('spells every integer id as it was sent', () => {
    const subjectOf = (id) => identityOf(parseExactly(`{"id":${id}}`), { subject: 'id' }, {}).subject;
    fc.assert(
      fc.property(fc.bigInt(), (id) => subjectOf(id) === String(id)),
      { seed: 1 },
    );
  });
});
