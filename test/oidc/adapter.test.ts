import { randomUUID } from 'node:crypto';
import { expect } from 'chai';
import { errors, Provider } from 'oidc-provider';
import { Registry } from '../../src/clients/registry.ts';
import { adapterFactory } from '../../src/oidc/adapters/adapter.ts';
import { createApp } from '../../src/server/app.ts';
import { ProtocolRecords } from '../../src/sessions/protocol-records.ts';
import { controlledClock } from '../support/clock.ts';
import { onEachEngine } from '../support/databases.ts';
import { runningPortico } from '../support/portico.ts';

// What the library asks of each model, besides upsert, find and destroy.
const MODELS = {
  AccessToken: ['grant'],
  AuthorizationCode: ['grant', 'consume'],
  BackchannelAuthenticationRequest: ['grant', 'consume', 'update'],
  ClientCredentials: [],
  DeviceCode: ['grant', 'consume', 'update', 'userCode'],
  Grant: ['update'],
  InitialAccessToken: [],
  Interaction: ['update'],
  PreAuthorizedCode: ['grant', 'consume'],
  PushedAuthorizationRequest: ['consume'],
  RefreshToken: ['grant', 'consume'],
  RegistrationAccessToken: [],
  ReplayDetection: [],
  Session: ['update', 'uid'],
};

const failureOf = (promise) => promise.then(() => undefined).catch((error) => error);

onEachEngine('the adapter', (engine) => {
  const portico = runningPortico(engine);
  const clock = controlledClock();
  const adapterOf = (model) =>
    adapterFactory({ ...portico.core, registry: new Registry(portico.db, portico.core.settings) })(model);

  it('is tested for every model that the library stores', async () => {
    const provider = await createApp(portico.core);
    const stored = Object.getOwnPropertyNames(Provider.prototype).filter(
      (name) => /^[A-Z]/.test(name) && name !== 'BaseToken' && 'adapter' in provider[name],
    );

    expect(stored).to.have.members([...Object.keys(MODELS), 'Client']);
  });

  it('finds clients by their exact id, and changes none', async () => {
    const clients = adapterOf('Client');

    expect(await clients.find('shop')).to.include({ client_id: 'shop' });
    for (const id of ['SHOP', 'shop ', 'sho%']) expect(await clients.find(id)).to.equal(undefined);
    expect(await failureOf(clients.destroy('shop'))).to.be.an('error');
    expect(await failureOf(clients.upsert('shop', {}))).to.be.an('error');
  });

  it('lets only one of 20 saves of a replay record through', async () => {
    const id = randomUUID();
    const save = () => failureOf(adapterOf('ReplayDetection').upsert(id, { jti: id }, 60));

    const failures = (await Promise.all(Array.from({ length: 20 }, save))).filter(Boolean);

    expect(failures.map(({ error }) => error)).to.deep.equal(Array(19).fill('invalid_client'));
  });

  for (const [model, traits] of Object.entries(MODELS)) {
    describe(model, () => {
      const itWith = (trait, title, test) => traits.includes(trait) && it(title, test);
      // A device code is kept ten minutes longer, and is saved again only to move it forward.
      const [overtime, progress] = model === 'DeviceCode' ? [600_000, { inFlight: true }] : [0, {}];
      let adapter;
      before(() => (adapter = adapterOf(model)));

      async function save(fields = {}) {
        const state = { text: 'Grüße 🎉 \0 \\ \' " \ud800', list: [1, null] };
        const payload = { jti: `Id-${randomUUID()}`, kind: model, uid: randomUUID(), state, ...fields };
        await adapter.upsert(payload.jti, payload, 60);
        return payload;
      }

      it('returns what was saved, until it expires', async () => {
        const payload = await save();

        clock.advance(59_999 + overtime);
        expect(await adapter.find(payload.jti)).to.deep.include(payload);
        clock.advance(1);
        expect(await adapter.find(payload.jti)).to.equal(undefined);
      });

      it('is found under its exact id and its own model only', async () => {
        const { jti } = await save();

        for (const id of [jti.toLowerCase(), `${jti} `, '']) expect(await adapter.find(id)).to.equal(undefined);
        for (const other of Object.keys(MODELS).filter((name) => name !== model)) {
          expect(await adapterOf(other).find(jti), other).to.equal(undefined);
          const refusal = await failureOf(adapterOf(other).destroy(jti));
          expect(refusal?.name).to.equal(other === 'Interaction' ? 'SessionNotFound' : undefined);
        }
        expect(await adapter.find(jti)).to.include({ jti });
      });

      it('destroys one record, and none for a missing key', async () => {
        const [gone, kept] = [await save(), await save()];

        await adapter.destroy(gone.jti);
        expect(await failureOf(adapter.destroy(undefined))).to.be.an('error');
        expect(await failureOf(adapter.revokeByGrantId(undefined))).to.be.an('error');

        expect(await adapter.find(gone.jti)).to.equal(undefined);
        expect(await adapter.find(kept.jti)).to.include({ jti: kept.jti });
      });

      it('stores neither its id nor a user code', async () => {
        const { jti, userCode = jti } = await save(traits.includes('userCode') ? { userCode: 'BCDF-GHJK' } : {});

        const rows = await ProtocolRecords.reader()(portico.db.read, 'WHERE model = ?', [model]);

        expect(rows).not.to.have.length(0);
        expect(JSON.stringify(rows)).not.to.include(jti).and.not.include(userCode);
      });

      itWith('update', 'is replaced by a later save', async () => {
        const payload = await save();

        await adapter.upsert(payload.jti, { ...payload, ...progress, state: { text: 'later' } }, 120);

        clock.advance(90_000 + overtime);
        expect((await adapter.find(payload.jti)).state).to.deep.equal({ text: 'later' });
      });

      itWith('consume', 'is consumed by one of 20 callers', async () => {
        const { jti } = await save();

        const failures = await Promise.all(Array.from({ length: 20 }, () => failureOf(adapter.consume(jti))));

        const Refusal = model === 'PushedAuthorizationRequest' ? errors.InvalidRequestUri : errors.InvalidGrant;
        expect(failures.filter((failure) => failure === undefined)).to.have.length(1);
        expect(failures.filter((failure) => failure instanceof Refusal)).to.have.length(19);
      });

      itWith('consume', 'stays consumed through a later save, and keeps its lifetime', async () => {
        const payload = await save();
        clock.advance('30s');
        await adapter.consume(payload.jti);
        const consumed = Math.floor(Date.now() / 1000);
        const other = await save();
        await adapter.consume(other.jti);

        await adapter.upsert(other.jti, { ...other, ...progress }, 60);

        expect(await adapter.find(other.jti)).to.include({ consumed });
        clock.advance(29_999 + overtime);
        expect(await adapter.find(payload.jti)).to.include({ consumed });
        clock.advance(1);
        expect(await adapter.find(payload.jti)).to.equal(undefined);
      });

      itWith('grant', 'is revoked with its own grant only', async () => {
        const grantId = randomUUID();
        const saved = [await save({ grantId }), await save({ grantId }), await save({ grantId: randomUUID() })];

        await adapter.revokeByGrantId(grantId);

        const found = await Promise.all(saved.map(({ jti }) => adapter.find(jti)));
        expect(found.map(Boolean)).to.deep.equal([false, false, true]);
      });

      itWith('uid', 'is found by its uid', async () => {
        const { uid, state } = await save();

        expect(await adapter.findByUid(uid)).to.deep.include({ uid, state });
        expect(await adapter.findByUid(uid.toUpperCase())).to.equal(undefined);
      });

      itWith('userCode', 'is found by its user code, complete enough to be saved again', async () => {
        const payload = await save({ userCode: 'LMNP-QRST' });

        expect(await adapter.findByUserCode('LMNP-QRST')).to.deep.equal(payload);
        expect(await adapter.findByUserCode('LMNP-QRSV')).to.equal(undefined);
      });
    });
  }
});
