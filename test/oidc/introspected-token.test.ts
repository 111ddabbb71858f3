import { expect } from 'chai';
import { onEachEngine } from '../support/databases.ts';
import { runningPortico } from '../support/portico.ts';

onEachEngine('introspection of an opaque token', (engine) => {
  const portico = runningPortico(engine);

  it('tells the kinds apart under any hint, and sees a revocation at the next request', async () => {
    const [shop, service] = [portico.app(), portico.app('service')];
    const person = await shop.signIn(await portico.addUser(), { scope: 'openid offline_access' });
    const kinds = [
      [service, (await service.clientCredentials()).body.access_token, 'Bearer'],
      [shop, person.access_token, 'Bearer'],
      [shop, person.refresh_token, undefined],
    ];
    for (const [app, token, type] of kinds) {
      for (const token_type_hint of [undefined, 'access_token', 'refresh_token']) {
        const { body } = await app.post('/oauth/introspect', { token, token_type_hint });
        expect([body.active, body.client_id, body.token_type]).to.eql([true, app.client.client_id, type]);
      }
    }
    for (const [app, token] of kinds) {
      await app.revoke(token);
      expect(await app.introspect(token)).to.eql({ active: false });
    }
  });
});
