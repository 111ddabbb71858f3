import { execFileSync } from 'node:child_process';
import { expect } from 'chai';
import { controlledClock } from '../../support/clock.ts';
import { sqlite } from '../../support/databases.ts';
import { runningPortico } from '../../support/portico.ts';
import { needs, programPath } from '../../support/programs.ts';
import { ACR, afterCode, afterPassword, ending, offeredKey, SETTINGS, shownCodes } from './sign-ins.ts';

const SECRET = 'MFRGGZDFMZTWQ2LKNNWG23TPOBYXE43U';

function oathtool({ secret, digits = 6, period = 30, algorithm = 'sha1' }, steps = 0) {
  const now = Math.floor(Date.now() / 1000) + steps * period;
  const options = [`--totp=${algorithm}`, `--digits=${digits}`, `--time-step-size=${period}s`, `--now=@${now}`];
  return execFileSync(programPath('oathtool'), [...options, '--base32', secret], { encoding: 'utf8' }).trim();
}

describe('an authenticator app, played by oathtool', () => {
  needs('oathtool');
  const portico = runningPortico(sqlite, SETTINGS);
  const clock = controlledClock();
  let api;
  before(async () => (api = await portico.adminApi()));

  async function userWith(totp) {
    const user = await portico.addUser();
    await api.ok('POST', `/users/${user.id}/factors/totp`, totp);
    return user;
  }

  for (const [what, totp] of Object.entries({
    'an 80-bit secret': { secret: 'MFRGGZDFMZTWQ2LK' },
    'a secret in spaced small letters': { secret: 'mfrg gzdf mztw q2lk nnwg 23tp' },
    'a secret whose last letter has bits to spare': { secret: 'MFRGGZDFMZTWQ2LKNNW7' },
    '7 digits every 10 seconds': { secret: SECRET, digits: 7, period: 10 },
    '8 digits of SHA-256 every minute': { secret: SECRET, digits: 8, period: 60, algorithm: 'sha256' },
    'SHA-512 with 128 bytes every 5 minutes': {
      secret: `${SECRET.repeat(6)}MFRGGZDFMZTWQ===`,
      period: 300,
      algorithm: 'sha512',
    },
  })) {
    it(`signs in with ${what} from another system`, async () => {
      const browser = await afterCode(portico, await userWith(totp), { code: oathtool(totp) });

      expect(await browser.claims()).to.deep.include({ amr: ['pwd', 'otp', 'mfa'], acr: ACR.multi });
    });
  }

  it('is refused, by field, when its settings cannot work', async () => {
    const user = await portico.addUser({ passwordHash: null });
    const faults = [
      { secret: 'MFRGGZDF' },
      { secret: `${SECRET}01` },
      { secret: '' },
      { digits: 4 },
      { period: 0 },
      { algorithm: 'md5' },
    ];

    for (const fault of faults) {
      const { body } = await api.send('POST', `/users/${user.id}/factors/totp`, { secret: SECRET, ...fault });
      expect(body.errors.map(({ field }) => field)).to.deep.equal(Object.keys(fault));
    }
    expect(await portico.reload(user)).to.include({ twoFactor: false });
  });

  for (const [moment, period, offset] of [
    ['first', 30, 0],
    ['last', 30, 29_999],
    ['last', 60, 59_999],
  ]) {
    it(`may be one step off and no more, at the ${moment} moment of a step of ${period} seconds`, async () => {
      clock.advance(period * 1000 - (Date.now() % (period * 1000)) + offset);
      const totp = { secret: SECRET, period };
      const user = await userWith(totp);

      const endings = [];
      for (const steps of [-2, 2, -1, 0, 1])
        endings.push(ending(await afterCode(portico, user, { code: oathtool(totp, steps) })));

      expect(endings).to.deep.equal(['second-factor', 'second-factor', 'code', 'code', 'code']);
    });
  }

  it('has no code accepted twice, nor one from before the last', async () => {
    const totp = { secret: SECRET };
    const user = await userWith(totp);
    expect(ending(await afterCode(portico, user, { code: oathtool(totp) }))).to.equal('code');

    for (const steps of [0, -1])
      expect(ending(await afterCode(portico, user, { code: oathtool(totp, steps) }))).to.equal('second-factor');
  });

  it('counts only once confirmed, and the confirming code does not sign in', async () => {
    const user = await portico.addUser();
    const owner = await afterPassword(portico, user);
    const page = await owner.open('/account/authenticator');
    const totp = { secret: offeredKey(page) };
    const uri = new URL(page.links.find((link) => link.startsWith('otpauth:')));
    expect(uri.searchParams.get('secret')).to.equal(totp.secret.replaceAll(' ', ''));

    expect((await owner.submit({ code: oathtool(totp, 5) })).status).to.equal(400);
    expect(ending(await afterPassword(portico, user))).to.equal('code');

    expect(shownCodes(await owner.submit({ code: oathtool(totp) }))).to.have.length(10);
    const later = await afterCode(portico, user, { code: oathtool(totp) });
    expect(ending(later)).to.equal('second-factor');
    await later.submit({ code: oathtool(totp, 1) });
    expect(ending(later)).to.equal('code');
  });
});
