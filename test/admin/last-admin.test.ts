import { expect } from 'chai';
import { onEachEngine } from '../support/databases.ts';
import { runningPortico } from '../support/portico.ts';
import { expectStatus, unique, withKey } from './callers.ts';

const inDays = (days) => new Date(Date.now() + days * 86_400_000).toISOString();
const ENDINGS = [
  { disabled: true },
  { awaiting_approval: true },
  { valid_from: inDays(1) },
  { valid_to: inDays(30) },
  { expires_at: inDays(30) },
];

async function keptAsLast(request) {
  expect((await expectStatus(409, request)).detail).to.contain('no admin');
}

onEachEngine('the last admin', (engine) => {
  const portico = runningPortico(engine);
  const pathOf = ({ user }) => `/users/${user.id}`;
  let last;
  beforeEach(async () => {
    await portico.db.write(async (tx) => {
      for (const table of ['users', 'user_groups']) await tx.query(`UPDATE ${table} SET admin = 0`);
    });
    last = await withKey(portico, { admin: true });
  });

  async function byGroup() {
    const group = await last.ok('POST', '/groups', { name: unique('admins'), admin: true });
    await last.ok('PATCH', pathOf(last), { admin: false, groups: [group.id] });
    return `/groups/${group.id}`;
  }

  it('cannot be demoted, stopped, given an end date or removed until there is another', async () => {
    for (const body of [{ admin: false }, ...ENDINGS]) await keptAsLast(last.send('PATCH', pathOf(last), body));
    await keptAsLast(last.send('DELETE', `${pathOf(last)}?purge=true`));
    expect(await last.ok('GET', pathOf(last))).to.include({ admin: true, state: 'active', version: 1 });

    await withKey(portico, { admin: true });
    await last.ok('DELETE', pathOf(last));
  });

  it('by group keeps the group, its flag and the membership', async () => {
    const group = await byGroup();
    for (const body of [{ groups: [] }, ...ENDINGS]) await keptAsLast(last.send('PATCH', pathOf(last), body));
    await keptAsLast(last.send('DELETE', `${group}/members/${last.user.id}`));
    await keptAsLast(last.send('PATCH', group, { admin: false }));
    await keptAsLast(last.send('DELETE', group));
  });

  it('is not replaced by one who cannot sign in, or who runs out', async () => {
    const soon = Date.now() + 86_400_000;
    for (const fields of [
      { disabled: true },
      { removedAt: 1 },
      { type: 'application' },
      { validFrom: soon },
      { validTo: soon },
      { expiresAt: soon },
    ]) {
      await portico.addUser({ admin: true, passwordHash: null, ...fields });
      await keptAsLast(last.send('PATCH', pathOf(last), { admin: false }));
    }
  });

  const RACES = {
    'demote each other': (one, other) => [
      () => one.send('PATCH', pathOf(other), { admin: false }),
      () => other.send('PATCH', pathOf(one), { admin: false }),
    ],
    'disable and remove each other': (one, other) => [
      () => one.send('PATCH', pathOf(other), { disabled: true }),
      () => other.send('DELETE', pathOf(one)),
    ],
    async 'take away a flag and a group'(one, other) {
      const group = await byGroup();
      return [() => one.send('PATCH', pathOf(other), { admin: false }), () => other.send('DELETE', group)];
    },
  };
  for (const [what, prepare] of Object.entries(RACES)) {
    it(`remains when two admins ${what} at once`, async () => {
      for (let round = 0; round < 4; round += 1) {
        const pair = [last, await withKey(portico, { admin: true })];
        for (const api of pair) await api.ok('GET', '/me');
        const moves = await prepare(...pair);

        const statuses = (await Promise.all(moves.map((move) => move()))).map(({ status }) => status);

        expect(
          statuses.filter((status) => status < 300),
          String(statuses),
        ).to.have.length(1);
        expect(Math.max(...statuses)).to.be.below(500);
        last = pair[statuses.findIndex((status) => status < 300)];
        await last.ok('GET', '/audit?limit=1');
      }
    });
  }
});
