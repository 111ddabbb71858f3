import { expect } from 'chai';
import { onEachEngine } from '../support/databases.ts';
import { runningPortico } from '../support/portico.ts';

onEachEngine('the API', (engine) => {
  const portico = runningPortico(engine);

  it('creates a group, a client limited to it and a member, who signs in and is named with the group', async () => {
    const api = await portico.adminApi();
    await api.ok('POST', '/groups', { name: 'Staff' });
    const client = await api.ok('POST', '/clients', {
      redirect_uris: ['https://wiki.example.com/cb'],
      allowed_groups: ['staff'],
    });
    const person = { login: 'member', email: 'member@example.com', password: 'correct horse battery' };
    const { id } = await api.ok('POST', '/users', {
      ...person,
      groups: ['Staff'],
      names: { de: { name: 'Mitglied' } },
    });
    const wiki = portico.app(client);

    const tokens = await wiki.signIn(person, { scope: 'openid profile groups' });

    expect((await wiki.userinfo(tokens.access_token)).body).to.deep.include({
      sub: id,
      groups: ['Staff'],
      'name#de': 'Mitglied',
    });
    expect((await wiki.authorize(await portico.addUser())).name).to.equal('not-admitted');
    expect((await api.ok('GET', '/users?group=staff&view=short')).data.map((user) => user.id)).to.deep.equal([id]);
  });
});
