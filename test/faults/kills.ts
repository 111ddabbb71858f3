import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { keepDoing, until, OFFLINE } from './deployment.ts';

/** Each round's kill follows an acknowledgement of the next kind at once, before a late commit could catch up. */
const KILLED_AFTER = ['revoked', 'used', 'passwords', 'issued', 'users'];

function granted({ status, body }) {
  expect(status, JSON.stringify(body)).to.equal(200);
  return body;
}

/** Each step notes what the server has acknowledged, and only that. */
async function writers({ api, shop, service, user }, note) {
  const code = await shop.code(user, OFFLINE);
  let { refresh_token } = granted(await shop.exchange(code));
  note('codes', code);
  const addUser = async () => {
    const added = await api.ok('POST', '/users', { login: `user-${randomUUID()}` });
    note('users', added.id);
    return added;
  };
  return [
    addUser,
    async () => {
      const { id, login } = await addUser();
      await api.ok('PATCH', `/users/${id}`, { password: randomUUID() });
      const password = randomUUID();
      await api.ok('PATCH', `/users/${id}`, { password });
      note('passwords', { login, password });
    },
    async () => note('issued', granted(await service.clientCredentials()).access_token),
    async () => {
      const { access_token } = granted(await service.clientCredentials());
      granted(await service.revoke(access_token));
      note('revoked', access_token);
    },
    async () => {
      const next = granted(await shop.refresh(refresh_token));
      note('used', refresh_token);
      note('accessTokens', next.access_token);
      refresh_token = next.refresh_token;
    },
  ];
}

async function expectKept({ api, shop, service }, noted) {
  for (const id of noted.users) await api.ok('GET', `/users/${id}`);
  for (const person of noted.passwords) await shop.code(person);
  for (const token of noted.issued) expect(await service.introspect(token), 'issued').to.include({ active: true });
  for (const token of noted.revoked) expect(await service.introspect(token), 'revoked').to.eql({ active: false });
  for (const token of noted.accessTokens) expect(await shop.introspect(token), 'traded').to.include({ active: true });
  for (const token of noted.used) expect(await shop.introspect(token), 'used').to.eql({ active: false });
  // Last, since a second use revokes the whole grant.
  expect((await shop.refresh(noted.used.at(-1))).body.error).to.equal('invalid_grant');
  expect((await shop.exchange(noted.codes[0])).body.error).to.equal('invalid_grant');
}

/** Kills the server under write load, and checks after each start. Returns how many acknowledgements it checked. */
export async function survivesKills(site, kills) {
  let server = await site.cli.serve();
  let checked = 0;
  for (let round = 0; round < kills; round += 1) {
    const noted = { users: [], passwords: [], issued: [], revoked: [], used: [], accessTokens: [], codes: [] };
    let fatalKind, killed;
    const note = (kind, value) => {
      noted[kind].push(value);
      if (kind === fatalKind) killed ??= server.stop('SIGKILL');
    };
    const load = keepDoing(await writers(site, note));
    const hasAllKinds = () => Object.values(noted).every((list) => list.length > 0);
    await until('each kind of write is acknowledged', () => load.failures.length > 0 || hasAllKinds());
    await sleep((round * 37) % 200);
    expect(load.failures.map(String)).to.eql([]);

    fatalKind = KILLED_AFTER[round % KILLED_AFTER.length];
    await until('the server is killed', () => killed !== undefined || load.failures.length > 0);
    expect(killed, String(load.failures)).to.not.equal(undefined);
    await killed;
    // A broken connection is a TypeError. Anything else was a wrong answer.
    for (const failure of await load.stop()) if (!(failure instanceof TypeError)) throw failure;
    server = await site.cli.serve();
    await expectKept(site, noted);
    checked += Object.values(noted).flat().length;
  }
  return checked;
}
