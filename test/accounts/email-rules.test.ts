import { expect } from 'chai';
import * as fc from 'fast-check';
import { settledEmails, withIntendedPrimary, withPrimary } from '../../src/accounts/emails/email-rules.ts';
import { primaryEmail } from '../../src/accounts/emails/emails.ts';

const rarely = fc.constantFrom(false, false, true);
const address = fc.constantFrom('a@x.example', 'A@X.example', 'b@x.example', 'c@x.example', 'd@x.example');
const emails = fc.array(
  fc.record({
    address,
    verified: fc.boolean(),
    forSignIn: fc.boolean(),
    forMail: fc.boolean(),
    isPrimary: rarely,
    intendedPrimary: rarely,
  }),
  { maxLength: 4 },
);

const having = (list, flag) => list.filter((email) => email[flag]);
const withoutRoles = (list) => list.map(({ isPrimary: _primary, intendedPrimary: _intended, ...email }) => email);
const settle = (list) => settledEmails(list, () => false);
const check = (...property) => fc.assert(fc.property(...property), { seed: 3, numRuns: 500 });

function isAllowed(list, imported = false) {
  const [primary, intended] = [having(list, 'isPrimary'), having(list, 'intendedPrimary')];
  const distinct = new Set(list.map((email) => email.address.toLowerCase())).size === list.length;
  const primaryIsFine = imported || intended[0]?.verified || primary.every((email) => email.verified);
  return distinct && primary.length <= 1 && intended.length <= 1 && primaryIsFine;
}

describe("an account's addresses", () => {
  const settled = emails.filter((list) => isAllowed(list)).map(settle);

  it('are refused, naming the field, exactly when they break a rule', () =>
    check(emails, fc.boolean(), (list, imported) => {
      const attempt = () => settledEmails(list, () => imported);
      if (isAllowed(list, imported)) expect(attempt).not.to.throw();
      else expect(attempt).to.throw(/^emails: /);
    }));

  it('settle on one verified primary address if any is verified, and change nothing else', () =>
    check(
      emails.filter((list) => isAllowed(list)),
      (list) => {
        const result = settle(list);
        const verified = having(list, 'verified');
        const expected = having(verified, 'intendedPrimary')[0] ?? having(verified, 'isPrimary')[0] ?? verified[0];
        expect(having(result, 'isPrimary').map((email) => email.address)).to.eql(expected ? [expected.address] : []);
        expect(having(having(result, 'intendedPrimary'), 'verified')).to.eql([]);
        expect(withoutRoles(result)).to.eql(withoutRoles(list));
        expect(settle(result)).to.eql(result);
      },
    ));

  it('take any verified address as the new primary one', () =>
    check(settled, address, (list, wanted) => {
      const [primary] = having(settle(withPrimary(list, wanted, true)), 'isPrimary');
      expect(primary).to.include({ address: wanted, verified: true });
    }));

  it('keep the primary address until the intended one is confirmed', () =>
    check(settled, (list) => {
      const pending = settle(withIntendedPrimary(list, 'new@x.example'));
      expect(having(pending, 'isPrimary')).to.eql(having(list, 'isPrimary'));
      const confirmed = pending.map((email) => (email.intendedPrimary ? { ...email, verified: true } : email));
      expect(having(settle(confirmed), 'isPrimary')[0].address).to.equal('new@x.example');
    }));

  it('drop a pending change when the primary address is replaced, and not when it is repeated', () => {
    const pending = withIntendedPrimary([primaryEmail('old@x.example', true)], 'pending@x.example');
    expect(having(withPrimary(pending, 'new@x.example', true), 'intendedPrimary')).to.have.lengthOf(0);
    expect(having(withPrimary(pending, 'OLD@x.example', true), 'intendedPrimary')).to.have.lengthOf(1);
  });

  it('keep what an address is used for when it becomes the intended one', () => {
    const mailOnly = { ...primaryEmail('a@x.example', false), isPrimary: false, forSignIn: false };
    expect(withIntendedPrimary([mailOnly], 'a@x.example')).to.eql([{ ...mailOnly, intendedPrimary: true }]);
  });
});
