import { expect } from 'chai';
import { createUser } from '../../src/accounts/create-user.ts';
import { primaryEmail } from '../../src/accounts/emails/emails.ts';
import { readUsers, userNamed } from '../../src/accounts/find-user.ts';
import { ownerOfName } from '../../src/accounts/sign-in-names.ts';
import { failureOf } from '../storage/scratch-database.ts';
import { onEachEngine } from '../support/databases.ts';
import { OPERATOR, runningPortico } from '../support/portico.ts';

onEachEngine('creating a user', (engine) => {
  const portico = runningPortico(engine);
  const create = (fields, actor = OPERATOR) => portico.db.write((tx) => createUser(tx, actor, fields));
  const counts = async () => [(await readUsers(portico.db.read, '')).length, (await portico.audit()).length];

  it('keeps the spelling, and finds the user by any other', async () => {
    const { id } = await create({ login: 'Zoë.Straße', emails: [primaryEmail('Zoe@Example.com', true)] });
    for (const name of ['ZOE\u0308.STRASSE', 'zoe@example.COM', id]) {
      expect(await userNamed(portico.db.read, name)).to.include({ id, login: 'Zoë.Straße', email: 'Zoe@Example.com' });
    }
    expect(await ownerOfName(portico.db.read, 'zoe.strasse')).to.equal(undefined);
  });

  it("refuses another account's login or address as either, and leaves nothing behind", async () => {
    await create({ login: 'one@example.com', emails: [primaryEmail('two@example.com', true)] });
    const before = await counts();
    for (const name of ['ONE@example.com', 'TWO@example.com']) {
      for (const [field, fields] of Object.entries({
        login: { login: name },
        email: { login: 'free', emails: [primaryEmail(name, true)] },
      })) {
        const failure = await failureOf(() => create(fields));
        expect([failure.code, failure.fields[0].field]).to.deep.equal(['conflict', field]);
      }
    }
    expect(await counts()).to.deep.equal(before);
  });

  it('gives a login to exactly one of 20 who ask at once', async () => {
    const outcomes = await Promise.allSettled(
      Array.from({ length: 20 }, (_, i) => create({ login: i % 2 ? 'rival' : 'RIVAL' })),
    );
    expect(outcomes.map(({ reason }) => reason?.code ?? 'won').toSorted()).to.deep.equal([
      ...Array(19).fill('conflict'),
      'won',
    ]);
  });

  it('lets nobody hold an address by leaving it unconfirmed', async () => {
    await create({ emails: [{ ...primaryEmail('wanted@example.com', false), isPrimary: false }] });
    const { id } = await create({ emails: [primaryEmail('wanted@example.com', true)] });
    expect(await ownerOfName(portico.db.read, 'wanted@example.com')).to.equal(id);
  });

  it("does not let a login stand in for somebody's id", async () => {
    const { id } = await create({ login: 'victim' });
    await create({ login: id });
    for (const typed of [id, id.toUpperCase()]) expect((await userNamed(portico.db.read, typed)).id).to.equal(id);
  });

  it('stores the user and the audit entry together or not at all', async () => {
    const { id } = await create({ login: 'audited' });
    expect((await portico.audit({ userId: id })).map(({ event }) => event)).to.deep.equal(['user.created']);

    const before = await counts();
    // An entry must say by which way the change came, so this one cannot be written.
    await failureOf(() => create({ login: 'unaudited' }, { via: null }));
    expect(await counts()).to.deep.equal(before);
  });
});
