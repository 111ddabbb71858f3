import { expect } from 'chai';
import { adoptHash } from '../../../src/hashing/hash-formats.ts';
import { read, sample, sampleJson } from './reading.ts';

const { options, ...attempts } = sampleJson('expected.json');

function outcomeOf(user) {
  const now = Date.now();
  const isPerson = user && ['internal', 'external', undefined].includes(user.type);
  if (!isPerson || user.disabled || user.awaitingApproval || user.removedAt) return 'refused';
  if (user.validFrom > now || user.validTo <= now || user.expiresAt <= now) return 'refused';
  if (!user.password) return 'reset-only';
  if (user.twoFactor) return 'second-factor';
  return user.passwordMustChange ? 'must-change-password' : 'signs-in';
}

describe('the sample exports', () => {
  for (const [file, expected] of Object.entries(attempts)) {
    it(`recognises ${file}, and gives each user a sound hash and the right state`, async () => {
      const result = await read(sample(file), options[file]);
      expect(result.error).to.equal(undefined);
      expect(result.system).to.equal(file.split('.')[0]);

      const rightful = expected.filter((attempt) => attempt.expect !== 'refused');
      for (const attempt of expected) {
        // These are refused for the password, not the state.
        if (attempt.expect === 'refused' && rightful.some(({ identifier }) => identifier === attempt.identifier))
          continue;
        const user = result.user(attempt.identifier);
        expect(outcomeOf(user), `${attempt.identifier}: ${attempt.why}`).to.equal(attempt.expect);
        if (attempt.totpSecretBase32) expect(user.totp[0].secret).to.equal(attempt.totpSecretBase32);
        if (attempt.recoveryCode) {
          expect(user.recoveryCodes).to.include(attempt.recoveryCode).and.not.include(attempt.usedRecoveryCode);
        }
      }
      for (const { password, ...rest } of result.users.filter((user) => user.password)) {
        expect(adoptHash(password.format, password.hash, password.params).format).to.equal(password.format);
        expect(JSON.stringify(rest)).not.to.include(password.hash);
      }
      expect((await read(sample(file), { ...options[file], from: result.system })).users).to.eql(result.users);
    });
  }

  it('reads ibexa.csv alike with headings as words and numbers as 1.0, and notes a limit of 1.000', async () => {
    const text = sample('ibexa.csv');
    const { users } = await read(text);
    const inWords = text.replace(/.+/, (headings) =>
      headings.replaceAll('_', ' ').replaceAll(/\b\w/g, (first) => first.toUpperCase()),
    );

    expect((await read(inWords)).users).to.eql(users);
    expect((await read(text.replaceAll(/(?<=^|,)\d+(?=,|$)/gm, '$&.0'))).users).to.eql(users);
    const grouped = await read(text.replace(',1000,', ',1.000,'));
    expect(grouped.users[0].sessionLimit).to.equal(undefined);
    expect(grouped.notes.join()).to.include('max_login was left out');
  });
});
