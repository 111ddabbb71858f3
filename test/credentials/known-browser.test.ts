import { expect } from 'chai';
import * as fc from 'fast-check';
import { knownBrowserId, rememberBrowser } from '../../src/credentials/guessing/known-browser.ts';
import { Vault } from '../../src/storage/vault.ts';

const vault = new Vault('a secret for the known-browser tests');
const account = fc.record({ id: fc.uuid(), passwordChangedAt: fc.option(fc.nat()) });
const accounts = fc.uniqueArray(account, { selector: ({ id }) => id, minLength: 2, maxLength: 14, size: 'max' });
const holds = (...args) => fc.assert(fc.property(...args), { seed: 1, numRuns: 100 });
const tokenAfter = (signIns) => signIns.reduce((token, one) => rememberBrowser(vault, token, one), undefined);

describe('the token of a known browser', () => {
  it('knows the last eight accounts under one id, and names none of them', () => {
    holds(accounts, (signIns) => {
      const token = tokenAfter(signIns);
      for (const [age, one] of signIns.toReversed().entries()) {
        expect(knownBrowserId(vault, token, one)).to.equal(age < 8 ? token.split('.')[0] : undefined);
        expect(token).not.to.include(one.id);
      }
    });
  });

  it('does not grow when the same account signs in again', () => {
    holds(accounts, (signIns) => {
      const token = tokenAfter(signIns);
      expect(rememberBrowser(vault, token, signIns.at(-1))).to.equal(token);
    });
  });

  it('is void for another account, password, installation or browser id', () => {
    holds(accounts, ([own, other]) => {
      const token = tokenAfter([own]);
      const transplanted = `${tokenAfter([other])}.${token.split('.')[1]}`;

      expect(knownBrowserId(vault, token, { ...own, id: other.id })).to.equal(undefined);
      expect(knownBrowserId(vault, token, { ...own, passwordChangedAt: -1 })).to.equal(undefined);
      expect(knownBrowserId(new Vault('another secret'), token, own)).to.equal(undefined);
      expect(knownBrowserId(vault, transplanted, own)).to.equal(undefined);
    });
  });

  it('is void with any one character changed', () => {
    holds(account, fc.nat(86), (own, at) => {
      const token = tokenAfter([own]);
      const changed = token.slice(0, at) + (token[at] === 'A' ? 'B' : 'A') + token.slice(at + 1);
      expect(knownBrowserId(vault, changed, own)).to.equal(undefined);
    });
  });

  it('is replaced by a well-formed one whatever the cookie held', () => {
    const part = fc.oneof(fc.string({ unit: 'binary' }), fc.stringMatching(/^[\w-]{43}$/));
    holds(fc.array(part, { maxLength: 20, size: 'max' }), account, (parts, own) => {
      expect(knownBrowserId(vault, parts.join('.'), own)).to.equal(undefined);
      const token = rememberBrowser(vault, parts.join('.'), own);
      expect(token).to.match(/^[\w-]{43}(\.[\w-]{43}){1,8}$/);
      expect(knownBrowserId(vault, token, own)).to.be.a('string');
    });
  });
});
