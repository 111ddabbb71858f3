import { existsSync, readFileSync } from 'node:fs';
import { expect } from 'chai';
import { parse } from 'csv-parse/sync';
import { adoptHash, detectHash } from '../../src/hashing/hash-formats.ts';
import { createHasher } from '../../src/hashing/hasher.ts';

const EXPORTS = new URL('../../../shared/legacy/exports/', import.meta.url);
const EZ_TYPES = { 1: 'md5-hex', 2: 'ez-md5-user', 3: 'ez-md5-site', 5: 'plaintext' };

const read = (name) => readFileSync(new URL(name, EXPORTS), 'utf8');

/** The exports whose attempts turn on a quirk, as `[sign-in names, hash, format, params]`. */
const ACCOUNTS = {
  'ibexa.csv': (text, { siteName }) =>
    parse(text, { columns: true, bom: true }).map(({ login, email, password_hash, password_hash_type }) => [
      [login, email],
      password_hash,
      EZ_TYPES[password_hash_type],
      { login, site: siteName },
    ]),
  'friendica.tsv': (text) =>
    parse(text, { columns: true, delimiter: '\t', quote: false }).map((row) => {
      const slow = row.legacy_password === '1' ? 'friendica-legacy' : 'bcrypt';
      return [[row.nickname, row.email], row.password, row.password.includes('$') ? slow : 'whirlpool', { trim: true }];
    }),
  'django.json': (text) =>
    JSON.parse(text)
      .filter(({ model }) => model === 'auth.user')
      .map(({ fields }) => [[fields.username], fields.password]),
};

(existsSync(EXPORTS) ? describe : describe.skip)('the hashes of the sample exports (needs ../shared/legacy)', () => {
  const hasher = createHasher({ memoryMib: 1, passes: 1 });

  for (const [file, accountsOf] of Object.entries(ACCOUNTS)) {
    it(`judge every attempt the same when wrapped and when rehashed (${file})`, async () => {
      const { options, [file]: attempts } = JSON.parse(read('expected.json'));
      const accounts = accountsOf(read(file), options[file]);
      const signIns = attempts.filter((attempt) => attempt.expect === 'signs-in');
      expect(signIns).not.to.be.empty;

      for (const { identifier, password } of signIns) {
        const [, hash, format, params] = accounts.find(([names]) => names.some((n) => n.toLowerCase() === identifier));
        const wrapped = await hasher.wrap(adoptHash(format ?? detectHash(hash), hash, params).stored);
        const rehashed = await hasher.rehash(wrapped, password);

        for (const attempt of attempts.filter((other) => other.identifier === identifier)) {
          const verdicts = await Promise.all([wrapped, rehashed].map((one) => hasher.verify(one, attempt.password)));
          const kinds = attempt.expect === 'signs-in' ? ['outdated', 'right'] : ['wrong', 'wrong'];
          expect(
            verdicts.map(({ kind }) => kind),
            attempt.why,
          ).to.deep.equal(kinds);
        }
      }
    });
  }
});
