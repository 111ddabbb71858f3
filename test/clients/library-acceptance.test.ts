import * as fc from 'fast-check';
import { SigningClient } from '../oidc/signing-client.ts';
import { sqlite } from '../support/databases.ts';
import { runningPortico } from '../support/portico.ts';
import { expectLibraryAccepts } from './library-acceptance.ts';

const oneOf = fc.constantFrom;
const address = fc
  .tuple(
    fc.oneof(
      oneOf('https://', 'http://'),
      oneOf('HTTPS://', 'https:', 'com.example.app:/', 'app://', 'JavaScript:', 'urn:'),
    ),
    oneOf(
      'example.com',
      'localhost',
      'LOCALHOST',
      '127.0.0.1',
      '127.1',
      '127.0.0.2',
      '[::1]',
      'bücher.example',
      'u:p@example.com',
    ),
    oneOf('', '', ':8080', ':0'),
    oneOf('', '/', '/cb', '/cb?a=b', '/ü', '/%zz', '\\cb', '/#', '/*'),
  )
  .map((parts) => parts.join(''));
const keys = ['RS256', 'ES256', 'Ed25519'].map((alg) => new SigningClient('any', alg).jwks.keys[0]);

const authentication = fc.oneof(
  fc.record(
    {
      client_secret: fc.string({ minLength: 1 }),
      token_endpoint_auth_method: oneOf('client_secret_basic', 'client_secret_post'),
      jwks_uri: address,
    },
    { requiredKeys: ['client_secret'] },
  ),
  fc.constant({ token_endpoint_auth_method: 'none' }),
  fc.record({ jwks: fc.record({ keys: fc.array(oneOf(...keys), { maxLength: 3 }) }) }),
  fc.record({ jwks_uri: address }),
);
const fields = fc.record(
  {
    client_id: fc.string({ minLength: 1, maxLength: 6 }),
    redirect_uris: fc.array(address, { maxLength: 2 }),
    application_type: oneOf('web', 'native'),
    grant_types: fc.array(oneOf('authorization_code', 'refresh_token', 'client_credentials'), { maxLength: 4 }),
    response_types: oneOf([], ['code']),
    post_logout_redirect_uris: fc.array(address, { maxLength: 1 }),
    scope: oneOf('openid', 'unknown  scopes'),
    id_token_signed_response_alg: oneOf('RS256', 'ES256'),
    default_max_age: oneOf(0, -0, 60, Number.MAX_SAFE_INTEGER),
  },
  { requiredKeys: ['client_id', 'redirect_uris'] },
);

describe('a client that the settings accept', () => {
  const portico = runningPortico(sqlite);

  it('is accepted by the library', async () => {
    const clients = fc.tuple(fields, authentication).map((parts) => Object.assign({}, ...parts));

    await expectLibraryAccepts(portico, clients, 3000);
  });
});
