import { expect } from 'chai';
import * as fc from 'fast-check';
import { standingOf, STANDINGS } from '../../src/accounts/account-rule.ts';
import { createUser } from '../../src/accounts/create-user.ts';
import { primaryEmail } from '../../src/accounts/emails/emails.ts';
import { SORT_KEYS } from '../../src/accounts/list-users.ts';
import { controlledClock } from '../support/clock.ts';
import { onEachEngine } from '../support/databases.ts';
import { OPERATOR, runningPortico } from '../support/portico.ts';

const SORTS = Object.keys(SORT_KEYS).flatMap((name) => [name, `-${name}`]);
const day = (number) => Date.UTC(2021, 0, number);

onEachEngine('listing users', (engine) => {
  const portico = runningPortico(engine);
  controlledClock();
  let api;
  let staff;

  const page = (query) => api.ok('GET', `/users?${new URLSearchParams({ view: 'short', ...query })}`);
  const logins = async (query) => (await page({ label: 'cast', ...query })).data.map(({ login }) => login);
  const add = (users) =>
    portico.db.write(async (tx) => {
      const added = [];
      for (const fields of users) added.push(await createUser(tx, OPERATOR, fields));
      return added;
    });

  async function expectFound(cases) {
    for (const [query, expected] of cases) expect(await logins(query), JSON.stringify(query)).to.deep.equal(expected);
  }

  before('add three users', async () => {
    api = await portico.adminApi();
    staff = await api.ok('POST', '/groups', { name: 'Staff' });
    const acme = await api.ok('POST', '/domains', { name: 'Acme' });
    const dates = (created, others) => ({
      createdAt: day(created),
      updatedAt: day(others),
      lastSignInAt: day(others + 10),
      lastSeenAt: day(others + 20),
      expiresAt: day(others + 30),
    });
    await add([
      {
        login: 'Zoë',
        givenName: 'Anna',
        familyName: 'Straße',
        emails: [primaryEmail('M@one.example', true), { ...primaryEmail('spare@two.example', true), isPrimary: false }],
        phone: '+49301234567',
        reference: 'Ref-1',
        groupIds: [staff.id],
        labels: ['cast', 'VIP'],
        ...dates(1, 3),
      },
      {
        login: 'bob',
        type: 'external',
        displayName: 'Yann',
        names: { ru: { name: 'Ян' } },
        company: "100% O'Neil",
        notes: 'unsearchable',
        emails: [primaryEmail('z@one.example', true)],
        shortname: 'Bobby',
        domainId: acme.id,
        labels: ['cast'],
        ...dates(2, 1),
      },
      { type: 'guest', displayName: 'Carl', labels: ['cast'], ...dates(3, 2) },
    ]);
  });

  it('searches names, login, addresses, phone and company for every word, in any case', () =>
    expectFound([
      ...['ZOE\u0308', 'strasse anna', 'SPARE@', '301234', '+49 30 1234567', '+49-30/1234567'].map((q) => [
        { q },
        ['Zoë'],
      ]),
      ...['yann', 'ЯН', "o'neil", '%'].map((q) => [{ q }, ['bob']]),
      ...['anna yann', 'unsearchable', 'b_b', '\\', 'zoe'].map((q) => [{ q }, []]),
      [{ q: 'one.example' }, ['Zoë', 'bob']],
    ]));

  it('looks up whole values: a reference exactly, the others in any case', () =>
    expectFound([
      [{ login: 'ZOË' }, ['Zoë']],
      [{ login: 'bo' }, []],
      [{ login: ' ' }, []],
      [{ email: 'Spare@two.example' }, ['Zoë']],
      [{ reference: 'Ref-1' }, ['Zoë']],
      [{ reference: 'ref-1' }, []],
      [{ reference: 'Ref-1 ' }, []],
      [{ shortname: 'BOBBY' }, ['bob']],
    ]));

  it('filters by type, group, label and domain, alone and together', () =>
    expectFound([
      [{ type: 'guest' }, [null]],
      [{ group: 'STAFF' }, ['Zoë']],
      [{ group: staff.id }, ['Zoë']],
      [{ group: 'unknown' }, []],
      [{ label: 'VIP' }, ['Zoë']],
      [{ label: 'vip' }, []],
      [{ domain: 'acme' }, ['bob']],
      [{ domain: 'unknown' }, []],
      [{ domain: 'acme', type: 'external', q: 'yann' }, ['bob']],
      [{ domain: 'acme', group: 'staff' }, []],
    ]));

  it('filters by each date, from inclusive to exclusive', () =>
    expectFound([
      [{ created_after: '2021-01-02', created_before: '2021-01-03' }, ['bob']],
      ...Object.entries({ updated: 2, last_sign_in: 12, last_seen: 22, expires: 32 }).flatMap(([date, number]) => [
        [{ [`${date}_after`]: new Date(day(number)).toISOString() }, ['Zoë', null]],
        [{ [`${date}_before`]: new Date(day(number)).toISOString() }, ['bob']],
      ]),
    ]));

  it('sorts by each key either way, ignoring case, with missing values first', () =>
    expectFound(
      Object.entries({
        created_at: ['Zoë', 'bob', null],
        updated_at: ['bob', null, 'Zoë'],
        login: [null, 'bob', 'Zoë'],
        email: [null, 'Zoë', 'bob'],
        name: ['Zoë', null, 'bob'],
      }).flatMap(([sort, order]) => [
        [{ sort }, order],
        [{ sort: `-${sort}` }, order.toReversed()],
      ]),
    ));

  it("names a damaged cursor, another order's cursor and too long a search", async () => {
    const { next_cursor } = await page({ limit: 1, sort: 'login' });
    const refused = {
      cursor: ['cursor=nonsense', `cursor=${next_cursor}&sort=-login`, `cursor=${next_cursor}&sort=name`],
      q: ['q=a+b+c+d+e+f+g+h+i'],
    };
    for (const [field, queries] of Object.entries(refused)) {
      for (const query of queries) {
        const { status, body } = await api.send('GET', `/users?${query}`);
        expect([status, body.errors?.[0].field], query).to.deep.equal([400, field]);
      }
    }
  });

  it('shows every user once while paging, with ties and while users are added', async () => {
    const user = fc.record({
      createdAt: fc.constantFrom(1, 2),
      updatedAt: fc.constantFrom(1, 2),
      displayName: fc.constantFrom(null, 'a', 'A', 'a b', 'ä', '😀', '\uFFFD', '😀'.repeat(120) + 'ß'.repeat(15)),
    });
    const users = (minLength, maxLength) => fc.array(user, { minLength, maxLength });
    let run = 0;
    for (const sort of SORTS) {
      const property = fc.asyncProperty(
        users(4, 9),
        users(1, 3),
        fc.integer({ min: 1, max: 3 }),
        async (first, later, limit) => {
          const label = `run ${++run}`;
          const addLabelled = (some) => add(some.map((fields) => ({ ...fields, labels: [label] })));
          const present = await addLabelled(first);
          const seen = [];
          for (let cursor = ''; cursor !== null;) {
            const { data, next_cursor } = await page({ label, sort, limit, cursor });
            seen.push(...data.map(({ id }) => id));
            await addLabelled(later.splice(0, 1));
            cursor = next_cursor;
          }

          const inOnePage = (await page({ label, sort })).data.map(({ id }) => id);
          expect(seen).to.include.members(present.map(({ id }) => id));
          expect(seen).to.deep.equal(inOnePage.filter((id) => seen.includes(id)));
        },
      );
      await fc.assert(property, { seed: SORTS.indexOf(sort) + 1, numRuns: 3 });
    }
  });

  it('filters by the state that the account rule gives, to the millisecond', async () => {
    const now = Date.now();
    const time = fc.constantFrom(null, null, now - 1, now, now + 1);
    const rarely = fc.constantFrom(false, false, false, true);
    const state = fc
      .record({
        removedAt: rarely.map((removed) => (removed ? now : null)),
        disabled: rarely,
        awaitingApproval: rarely,
        validFrom: time,
        validTo: time,
        expiresAt: time,
        lockedUntil: time,
      })
      .filter(({ validFrom, validTo }) => validFrom === null || validTo === null || validFrom < validTo);
    const users = await add(
      (await fc.sample(state, { seed: 3, numRuns: 150 })).map((fields) => ({ ...fields, labels: ['states'] })),
    );
    const kept = users.filter(({ removedAt }) => removedAt === null);

    for (const [filter, expected] of [
      ...STANDINGS.map((standing) => [{ state: standing }, users.filter((user) => standingOf(user) === standing)]),
      [{ state: 'locked' }, kept.filter(({ lockedUntil }) => lockedUntil > now)],
      [{}, kept],
    ]) {
      const { data } = await page({ label: 'states', limit: 200, ...filter });
      expect(expected, filter.state).not.to.have.lengthOf(0);
      expect(
        data.map(({ id }) => id),
        filter.state,
      ).to.have.members(expected.map(({ id }) => id));
    }
  });
});
