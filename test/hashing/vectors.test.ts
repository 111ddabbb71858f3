import { expect } from 'chai';
import { adoptHash, HASH_FORMAT_NAMES } from '../../src/hashing/hash-formats.ts';
import { createHasher } from '../../src/hashing/hasher.ts';
import { generatedVectors, publishedVectors } from './samples.ts';

describe('hashes made by other implementations', () => {
  const hasher = createHasher({ memoryMib: 1, passes: 1 });
  const kindsOf = (stored, passwords) =>
    Promise.all(passwords.map(async (password) => (await hasher.verify(stored, password)).kind));

  it('cover every format', () => {
    expect([...new Set(generatedVectors.map(({ format }) => format))]).to.have.members([...HASH_FORMAT_NAMES]);
  });

  for (const vector of [...generatedVectors, ...publishedVectors]) {
    const { format, hash, params, password, alsoAccepts = [], origin } = vector;
    const right = [password, ...alsoAccepts];

    async function expectOnlyRight(stored, kind, wrong) {
      const kinds = await kindsOf(stored, [...right, ...wrong]);
      expect(kinds).to.deep.equal([...right.map(() => kind), ...wrong.map(() => 'wrong')]);
    }

    it(`${format} takes only "${password.slice(0, 20)}", as it came, wrapped and rehashed (${origin})`, async () => {
      const { stored, weak } = adoptHash(format, hash, params);
      const wrong = [`!${password}`, '', ...(weak && format !== 'plaintext' ? [hash] : [])];
      await expectOnlyRight(stored, stored.startsWith('$argon2id$') ? 'right' : 'outdated', wrong);

      const wrapped = await hasher.wrap(stored);
      if (weak) await expectOnlyRight(wrapped, 'outdated', wrong);
      expect(wrapped !== stored).to.equal(weak);

      await expectOnlyRight(await hasher.rehash(wrapped, password), 'right', wrong);
    });
  }
});
