import { expect } from 'chai';
import * as fc from 'fast-check';
import { Vault } from '../../src/storage/vault.ts';

const SECRET = 'a secret of at least thirty-two characters';
const text = fc.string({ unit: 'binary', maxLength: 40 });
const holds = (...property) => fc.assert(fc.property(...property), { seed: 2, numRuns: 200 });

describe('the vault', () => {
  const vault = new Vault(SECRET);
  const stranger = new Vault(`${SECRET}!`);

  it('opens what was sealed under the same secret, purpose and owner', () => {
    holds(text, text, text, (purpose, value, owner) => {
      expect(new Vault(SECRET).open(purpose, vault.seal(purpose, value, owner), owner)).to.equal(value);
    });
  });

  it('opens nothing under another secret, purpose or owner', () => {
    holds(text, text, text, (purpose, value, owner) => {
      const sealed = vault.seal(purpose, value, owner);
      expect(() => stranger.open(purpose, sealed, owner)).to.throw();
      expect(() => vault.open(`${purpose}x`, sealed, owner)).to.throw();
      expect(() => vault.open(purpose, sealed, `${owner}x`)).to.throw();
    });
  });

  it('notices any flipped bit and any cut', () => {
    holds(text, fc.nat(), fc.nat(7), (value, position, bit) => {
      const bytes = Buffer.from(vault.seal('p', value).slice('v1.'.length), 'base64url');
      const open = (changed) => () => vault.open('p', `v1.${changed.toString('base64url')}`);
      expect(open(bytes)()).to.equal(value);
      expect(open(bytes.subarray(0, position % bytes.length))).to.throw();
      bytes[position % bytes.length] ^= 1 << bit;
      expect(open(bytes)).to.throw();
    });
  });

  it('never seals a value the same way twice, nor shows it', () => {
    const sealed = Array.from({ length: 50 }, () => vault.seal('p', 'the plain text'));
    expect(new Set(sealed.map((value) => value.slice(-16))).size).to.equal(50);
    expect(Buffer.from(sealed[0].slice('v1.'.length), 'base64url').includes('plain')).to.equal(false);
  });

  it('signs alike only for the same secret, purpose and message', () => {
    holds(text, text, (purpose, message) => {
      const signature = vault.sign(purpose, `x${message}`);
      expect(new Vault(SECRET).sign(purpose, `x${message}`)).to.equal(signature);
      expect([
        stranger.sign(purpose, `x${message}`),
        vault.sign(`${purpose}x`, `x${message}`),
        vault.sign(`${purpose}x`, message),
        vault.sign(purpose, `y${message}`),
      ]).not.to.include(signature);
    });
  });

  it('still reads what the first version stored', () => {
    expect(vault.open('purpose', 'v1.utHFKSIeJ0_zhBhKLQqRyyvRBOXtbol0NgjnHWc8b1u8phKy4cvtTZP3INk-', 'owner')).to.equal(
      'value',
    );
    expect(vault.sign('purpose', 'message')).to.equal('rMsqTgY2eJYOTz_R9BHyuX9Uary4yRhHR08ozhWAXwE');
  });
});
