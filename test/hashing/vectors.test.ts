import { expect } from 'chai';
import { adoptHash, HASH_FORMAT_NAMES } from '../../src/hashing/hash-formats.ts';
import { createHasher } from '../../src/hashing/hasher.ts';
import { generatedVectors, publishedVectors } from './samples.ts';

describe('hashes made by other implementations', function () {
  this.timeout(20_000);
  const hasher = createHasher({ memoryMib: 1, passes: 1 });

  it('cover every format', () => {
    expect([...new Set(generatedVectors.map(({ format }) => format))]).to.have.members([...HASH_FORMAT_NAMES]);
  });

  for (const vector of [...generatedVectors, ...publishedVectors]) {
    const { format, hash, params, password, alsoAccepts = [], origin } = vector;

    it(`${format} accepts "${password.slice(0, 20)}" and refuses others (${origin})`, async () => {
      const { stored } = adoptHash(format, hash, params);
      const kind = stored.startsWith('$argon2id$') ? 'right' : 'outdated';

      for (const right of [password, ...alsoAccepts]) {
        expect(await hasher.verify(stored, right)).to.deep.equal({ kind });
      }
      for (const wrong of [`!${password}`, password.slice(1), '', hash]) {
        expect(await hasher.verify(stored, wrong)).to.deep.equal({ kind: 'wrong' });
      }
    });
  }
});
