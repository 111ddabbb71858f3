import { pbkdf2Sync } from 'node:crypto';
import argon2 from 'argon2';
import bcrypt from 'bcrypt';
import { expect } from 'chai';
import * as fc from 'fast-check';
import { adoptHash } from '../../src/hashing/hash-formats.ts';
import { createHasher } from '../../src/hashing/hasher.ts';
import { aspnetShaped, generatedVectors } from './samples.ts';

// The lowest costs, since an edit can raise them.
const CHEAP_HASHES = {
  argon2: () => argon2.hash('secret', { memoryCost: 16, timeCost: 1, parallelism: 1, salt: Buffer.alloc(16) }),
  bcrypt: () => bcrypt.hash('secret', `$2b$04$${'e'.repeat(22)}`),
  'md5-hex': () => generatedVectors.find(({ format }) => format === 'md5-hex').hash,
  'aspnet-v3': () => aspnetShaped({ rounds: 1, key: pbkdf2Sync('secret', Buffer.alloc(16), 1, 32, 'sha256') }),
};

function mutationsOf(text) {
  const position = fc.nat(text.length);
  const insertion = fc.string({ unit: fc.constantFrom(...'$=,.+/-019Aafz \n\0é🔑'), maxLength: 2 });
  const length = fc.oneof(fc.nat(2), fc.nat(text.length));
  return fc
    .tuple(position, length, insertion)
    .map(([at, cut, added]) => text.slice(0, at) + added + text.slice(at + cut));
}

describe('a damaged hash', function () {
  this.timeout(30_000);
  const hasher = createHasher({ memoryMib: 1, passes: 1 });

  for (const [format, makeHash] of Object.entries(CHEAP_HASHES)) {
    it(`never throws or matches a wrong password (${format})`, async () => {
      const { stored } = adoptHash(format, await makeHash());
      const seen = new Set();
      const property = fc.asyncProperty(mutationsOf(stored), async (damaged) => {
        const { kind } = await hasher.verify(damaged, 'a wrong guess');
        expect(kind).to.be.oneOf(['wrong', 'unreadable']);
        seen.add(kind);
      });

      await fc.assert(property, { seed: 1, numRuns: 200 });
      expect([...seen]).to.have.members(['wrong', 'unreadable']);
    });

    it(`is either refused as invalid input or stored readably (${format})`, async () => {
      const property = fc.asyncProperty(mutationsOf(await makeHash()), async (damaged) => {
        let adopted;
        try {
          adopted = adoptHash(format, damaged);
        } catch (error) {
          expect(error.code).to.equal('invalid_input');
          return;
        }
        expect(await hasher.verify(adopted.stored, 'a wrong guess')).to.deep.equal({ kind: 'wrong' });
      });

      await fc.assert(property, { seed: 2, numRuns: 200 });
    });
  }
});
