import { expect } from 'chai';
import * as fc from 'fast-check';
import { emailAddress, fold, sortKey, uniqueName } from '../../src/accounts/names.ts';

const awkward = fc.constantFrom(...'aAßẞſİıiIΣσςΐǅﬁÅÅＡ¨ ﷺ한', '\u0301', '\u0307', '\u200D', '\uFE0F', '\u3164');
const name = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: 'grapheme' }), fc.string({ unit: awkward }));
const holds = (check, input = name) => fc.assert(fc.property(input, check), { seed: 3, numRuns: 2000 });
const accepted = (schema, texts) => texts.filter((text) => schema.safeParse(text).success);

describe('folding a name', () => {
  it('changes nothing the second time', () => holds((text) => fold(fold(text)) === fold(text)));

  it('ignores letter case', () => {
    holds((text) => [text.toUpperCase(), text.toLowerCase()].every((other) => fold(other) === fold(text)));
  });

  it('treats plain text as it does beside other characters', () => {
    holds((text) => fold(text) === fold(`${text}\u200D`), fc.string({ unit: 'binary-ascii' }));
  });

  it('ignores Unicode form', () => {
    holds((text) => ['NFC', 'NFD', 'NFKC', 'NFKD'].every((form) => fold(text.normalize(form)) === fold(text)));
  });

  it('makes one of spellings that a reader takes for the same', () => {
    for (const spelling of ['ＡＤＭＩＮ', ' admin ', 'ad\u200Dmin', 'admin\uFE0F', 'admin\u3164', 'ad\u034Fmin']) {
      expect(fold(spelling), escape(spelling)).to.equal('admin');
    }
    expect(['Straße', 'STRASSE', 'STRAẞE'].map(fold)).to.deep.equal(['strasse', 'strasse', 'strasse']);
  });

  it('keeps accents, punctuation and scripts apart', () => {
    const names = ['rene', 'rené', 'renè', 're.ne', 're ne', 'r\u0435ne'];
    expect(new Set(names.map(fold)).size).to.equal(names.length);
  });

  it('folds the start of a Greek name to the start of the folded name', () => {
    expect(fold('Κωστας').startsWith(fold('Κωσ'))).to.equal(true);
  });

  it('gives a sort key that is whole text and fits the index', () => {
    holds((text) => {
      const key = sortKey(text.repeat(100));
      return key.isWellFormed() && Buffer.byteLength(key) <= 1020;
    });
  });
});

describe('a unique name', () => {
  it('may be in any script', () => {
    const names = ['ada', 'Zoë O’Neil', '山田', 'می\u200Cخواهم', 'a'.repeat(255)];
    expect(accepted(uniqueName, names)).to.deep.equal(names);
  });

  it('is never blank, padded, hidden in part or too long for its index', () => {
    const blank = ['', ' ', '\u200D', '\u3164'];
    const hidden = ['a\nb', 'a\0b', 'a\u202Eb', 'a\u200Bb', 'a\u2028b', 'a\uD800'];
    expect(accepted(uniqueName, [...blank, ' a', 'a ', ...hidden, 'a'.repeat(256), 'ﷺ'.repeat(20)])).to.deep.equal([]);
  });
});

describe('an email address', () => {
  it('is one mailbox and nothing more', () => {
    const good = ['a@b.example', "o'neil+x@localhost", 'zoë@bücher.example'];
    const bad = ['a', 'a@', '@b', 'a@b@c', 'a b@c', 'a@b..c', 'a@b,c@d', 'A <a@b>', 'a@b\r\nBcc: c@d'];
    expect(accepted(emailAddress, [...good, ...bad])).to.deep.equal(good);
  });
});
