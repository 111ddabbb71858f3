import * as fc from 'fast-check';
import { SigningClient } from '../oidc/signing-client.ts';
import { sqlite } from '../support/databases.ts';
import { runningPortico } from '../support/portico.ts';
import { expectLibraryAccepts } from './library-acceptance.ts';

const keys = ['RS256', 'ES256', 'Ed25519'].map((alg) => new SigningClient('any', alg).jwks.keys[0]);
const member = fc.constantFrom(...'n e x y crv kid alg use x5c p q dp dq qi oth'.split(' '));
const damage = fc.dictionary(member, fc.constantFrom(undefined, '', 'text', 1, ['']), { maxKeys: 2 });

describe('a client with damaged keys', () => {
  const portico = runningPortico(sqlite);

  it('is refused by the settings if the library would refuse it', async () => {
    const clients = fc
      .tuple(fc.constantFrom(...keys), damage)
      .map(([key, changes]) => ({ client_id: 'signer', grant_types: [], jwks: { keys: [{ ...key, ...changes }] } }));

    await expectLibraryAccepts(portico, clients, 500);
  });
});
