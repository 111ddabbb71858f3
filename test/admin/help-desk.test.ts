import { randomUUID } from 'node:crypto';
import { expect } from 'chai';
import * as fc from 'fast-check';
import { readUsers } from '../../src/accounts/find-user.ts';
import { replaceMemberships } from '../../src/accounts/groups/groups.ts';
import { AccessEntries } from '../../src/accounts/rights/access-entries.ts';
import { authorityOfUser, permissionsOnUser, usersWithin } from '../../src/accounts/rights/authority.ts';
import { PERMISSIONS } from '../../src/accounts/rights/rights.ts';
import { Users } from '../../src/accounts/user.ts';
import { onEachEngine } from '../support/databases.ts';
import { runningPortico } from '../support/portico.ts';
import { expectStatus, runBy, unique, withKey } from './callers.ts';

const ids = (records) => records.map(({ id }) => id);

onEachEngine('a help desk', (engine) => {
  const portico = runningPortico(engine);
  const addUser = (fields = {}) => portico.addUser({ passwordHash: null, ...fields });
  const add = (kind, fields = {}) => admin.ok('POST', `/${kind}`, { name: unique(kind), ...fields });
  let admin;
  before(async () => (admin = await withKey(portico, { admin: true })));

  const KINDS = {
    group: { place: ({ id }) => ({ groupIds: [id] }), input: (name) => ({ groups: [name] }) },
    domain: { place: ({ id }) => ({ domainId: id }), input: (name) => ({ domain: name }) },
  };
  for (const [kind, { place, input }] of Object.entries(KINDS)) {
    describe(`of a ${kind}`, () => {
      let desk, own, other, inside, outside;
      before(async () => {
        desk = await withKey(portico);
        [own, other] = [await runBy(admin, `${kind}s`, desk), await add(`${kind}s`)];
        const alike = { company: 'Initech', labels: ['vip'], phone: '+49301234567' };
        inside = [await addUser({ ...place(own), ...alike }), await addUser({ ...place(own), ...alike })];
        outside = await addUser({ ...place(other), ...alike, reference: unique('ref'), shortname: unique('short') });
      });
      const found = async (api, query) => ids((await api.ok('GET', `/users?view=short&${query}`)).data);

      it('finds its own users and no others, however it searches', async () => {
        for (const query of ['', 'q=initech', 'q=301234', 'label=vip', 'state=active', 'type=internal', 'sort=-name'])
          expect(await found(desk, query), query).to.have.members(ids(inside));

        const lookUps = ['login', 'email', 'reference', 'shortname'].map((field) => `${field}=${outside[field]}`);
        for (const query of [...lookUps, `q=${outside.login}`, `${kind}=${other.name}`]) {
          expect(await found(admin, query), query).to.deep.equal([outside.id]);
          expect(await found(desk, query), query).to.deep.equal([]);
        }
      });

      it("sees no more with somebody else's cursor", async () => {
        const { next_cursor } = await admin.ok('GET', '/users?limit=1');
        expect(await found(desk, `cursor=${next_cursor}`)).to.have.members(ids(inside));
      });

      it(`lists only its own ${kind}`, async () => {
        const listed = [...(await desk.ok('GET', '/groups')).data, ...(await desk.ok('GET', '/domains')).data];
        expect(ids(listed)).to.deep.equal([own.id]);
      });

      it('gets the same answer for what is hidden as for what does not exist', async () => {
        const path = `/users/${inside[0].id}`;
        const probes = [
          [outside.id, (id) => desk.send('GET', `/users/${id}`)],
          [outside.id, (id) => desk.send('PATCH', `/users/${id}`, { password: 'short' }, { 'if-match': '"9"' })],
          [other.name, (name) => desk.send('GET', `/${kind}s/${name}`)],
          [other.name, (name) => desk.send('POST', '/users', input(name))],
          [other.name, (name) => desk.send('PATCH', path, input(name))],
          [(await add('groups')).name, (group) => desk.send('PATCH', path, { access: [{ group }] })],
        ];
        for (const [hidden, probe] of probes) {
          const [first, second] = [await probe(hidden), await probe(randomUUID())];
          expect(first.status).to.be.oneOf([400, 404]);
          expect({ ...first.body, request_id: '' }).to.deep.equal({ ...second.body, request_id: '' });
        }
      });

      it(`creates users only in its ${kind}, and keeps them in groups that it cannot see`, async () => {
        await expectStatus(403, desk.send('POST', '/users', { type: 'internal' }));
        const user = await desk.ok('POST', '/users', input(own.name));
        expect(user.owner_id).to.not.equal(desk.user.id);
        await admin.ok('PUT', `/groups/${(await add('groups')).id}/members/${user.id}`);
        const { groups, domain } = await desk.ok('GET', `/users/${user.id}`);

        await desk.ok('PATCH', `/users/${user.id}`, { groups, domain, company: 'Other' });
        await expectStatus(403, desk.send('PATCH', `/users/${user.id}`, { groups: [] }));
        await admin.ok('DELETE', `/users/${user.id}?purge=true`);
      });

      it(`and its manager change what reaches all of a ${kind} only while nobody in it holds more`, async () => {
        const manager = await withKey(portico, { rights: [`manage_${kind}s`] });
        const collection = await add(`${kind}s`, kind === 'group' ? { rights: ['manage_groups'] } : {});
        const member = await addUser(place(collection));
        const change = (body) => manager.send('PATCH', `/${kind}s/${collection.id}`, body);
        const weakening = kind === 'group' ? { rights: [] } : { local_passwords: false };
        const [admins, owned] = [await add('groups', { admin: true }), await addUser()];
        const groupIds = place(collection).groupIds ?? [];

        for (const [user, raise, undo] of [
          [member, { rights: ['read_audit'] }, { rights: [] }],
          [member, { groupIds: [...groupIds, admins.id] }, { groupIds }],
          [owned, { ownerId: member.id }, { ownerId: admin.user.id }],
        ]) {
          await portico.update(user, raise);
          for (const body of [{ name: 'renamed' }, weakening]) await expectStatus(403, change(body));
          await expectStatus(200, change({ description: 'Harmless' }));
          await portico.update(user, undo);
        }
        await expectStatus(200, change({ name: 'renamed', ...weakening }));
      });
    });
  }

  it('reaches the same users in a list as one by one, whatever the access lists, owners and rights', async () => {
    const users = ids(await Promise.all(Array.from({ length: 4 }, () => addUser())));
    const groups = ids([await add('groups'), await add('groups')]);
    const domains = ids([await add('domains'), await add('domains')]);
    const kindOf = (id) => (users.includes(id) ? 'user' : groups.includes(id) ? 'group' : 'domain');
    const placement = fc.record({
      ownerId: fc.constantFrom(null, ...users),
      domainId: fc.constantFrom(null, ...domains),
      groupIds: fc.subarray(groups),
      assignedBy: fc.constantFrom('', 'upstream'),
      rights: fc.constantFrom([], [], [], ['read_users'], ['write_users'], ['delete_users'], ['read_audit']),
    });
    const entry = fc.record({
      holderId: fc.constantFrom(...users, ...groups),
      targetId: fc.constantFrom(...users, ...groups, ...domains),
      mayWrite: fc.boolean(),
      mayDelete: fc.boolean(),
    });
    const entries = fc.uniqueArray(entry, { maxLength: 8, selector: (one) => one.holderId + one.targetId });
    const ours = `id IN (?, ?, ?, ?)`;

    const agree = (placements, lines) =>
      portico.db.write(async (tx) => {
        await tx.query('DELETE FROM access_entries');
        for (const line of lines) {
          const kinds = { holderKind: kindOf(line.holderId), targetKind: kindOf(line.targetId) };
          await AccessEntries.insert(tx, { ...line, ...kinds, mayRead: true });
        }
        for (const [index, { groupIds, assignedBy, ...columns }] of placements.entries()) {
          await Users.update(tx, columns, 'id = ?', [users[index]]);
          await tx.query('DELETE FROM group_members WHERE user_id = ?', [users[index]]);
          await replaceMemberships(tx, users[index], groupIds, assignedBy);
        }
        const stored = await readUsers(tx, `WHERE ${ours}`, users);
        for (const caller of stored) {
          const authority = await authorityOfUser(tx, caller);
          const held = new Map();
          for (const user of stored) held.set(user.id, await permissionsOnUser(tx, authority, user));
          for (const permission of PERMISSIONS) {
            const { sql, parameters } = usersWithin(authority, permission);
            const listed = await readUsers(tx, `WHERE ${ours} AND ${sql}`, [...users, ...parameters]);
            expect(ids(listed), permission).to.have.members(users.filter((id) => held.get(id)[permission]));
          }
        }
      });
    const placements = fc.array(placement, { minLength: 4, maxLength: 4 });
    await fc.assert(fc.asyncProperty(placements, entries, agree), { seed: 3, numRuns: 30 });
  });
});
