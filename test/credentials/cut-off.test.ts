import { expect } from 'chai';
import { DAY } from '../../src/config/values.ts';
import { attempt, refusalReasons } from '../sign-in/visits.ts';
import { controlledClock } from '../support/clock.ts';
import { sqlite } from '../support/databases.ts';
import { runningPortico } from '../support/portico.ts';
import { afterResetLink, SETTINGS } from './factors/sign-ins.ts';
import { addLegacyUser } from './legacy-users.ts';

describe('passwords.legacy_until', () => {
  const legacy_until = new Date(Date.now() + 2 * DAY).toISOString().slice(0, 10);
  const portico = runningPortico(sqlite, { ...SETTINGS, passwords: { ...SETTINGS.passwords, legacy_until } });
  const clock = controlledClock();

  it('sends those who have not signed in by that day to a reset, and nobody else', async () => {
    const [early, late] = [await addLegacyUser(portico, 'md5-hex'), await addLegacyUser(portico, 'bcrypt')];
    clock.advance(Date.parse(legacy_until) - Date.now() - 1);
    expect((await attempt(portico, early)).name).to.equal('consent');

    clock.advance(1);

    expect((await attempt(portico, early)).name).to.equal('consent');
    const refused = await attempt(portico, late);
    expect(refused).to.include({ status: 400, notice: (await attempt(portico, early, { password: 'wrong' })).notice });
    expect(await refusalReasons(portico, late)).to.deep.equal(['legacy_cut_off']);
    await afterResetLink(portico, late);
    expect((await attempt(portico, late, { password: 'chosen with the mailbox alone' })).name).to.equal('consent');
  });
});
