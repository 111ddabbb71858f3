import { join } from 'node:path';
import { expect } from 'chai';
import * as fc from 'fast-check';
import { decodeText, MAX_TEXT_BYTES, readTextFile } from '../../src/config/text-file.ts';
import { failureOf, settingsFolder } from './settings-folder.ts';

const utf16le = (text) => Buffer.from(text, 'utf16le');
const utf16be = (text) => utf16le(text).swap16();

describe('text files', () => {
  const folder = settingsFolder();

  it('reads any text in UTF-8 and in marked UTF-16', () => {
    const texts = fc.string({ unit: 'grapheme' }).filter((text) => !text.includes('\0') && !text.startsWith('\uFEFF'));
    const property = fc.property(texts, (text) => {
      const marked = `\uFEFF${text}`;
      for (const bytes of [Buffer.from(text), Buffer.from(marked), utf16le(marked), utf16be(marked)]) {
        expect(decodeText(bytes, 'file')).to.equal(text);
      }
    });
    fc.assert(property, { seed: 1 });
  });

  it('recognises UTF-16 without a mark', () => {
    const text = 'name: Żółć 一\r\n';
    expect([utf16le(text), utf16be(text)].map((bytes) => decodeText(bytes, 'file'))).to.eql([text, text]);
  });

  it('names the line that is in a legacy code page', () => {
    const { message } = failureOf(() => decodeText(Buffer.from('a\nb\nMüller\nc', 'latin1'), 'de.json'));
    expect(message).to.equal('de.json, line 3: is not UTF-8; save it with the encoding UTF-8');
  });

  it('refuses stray NULs, UTF-32 and cut-off UTF-16', () => {
    expect(() => decodeText(Buffer.from('abc\0de'), 'file')).to.throw('NUL');
    expect(() => decodeText(Buffer.from([0xff, 0xfe, 0, 0, 97, 0, 0, 0]), 'file')).to.throw('NUL');
    expect(() => decodeText(utf16le('\uFEFFab').subarray(0, 5), 'file')).to.throw('damaged UTF-16');
  });

  it('reads a file up to the limit and no further', () => {
    expect(readTextFile(folder.write('full', 'a'.repeat(MAX_TEXT_BYTES)))).to.have.length(MAX_TEXT_BYTES);
    const path = folder.write('over', 'a'.repeat(MAX_TEXT_BYTES + 1));
    expect(failureOf(() => readTextFile(path)).code).to.equal('too_large');
  });

  it('says why a file cannot be read', () => {
    const path = join(folder.cwd, 'absent');
    expect(failureOf(() => readTextFile(path))).to.include({ code: 'not_found', message: `${path}: does not exist` });
    expect(() => readTextFile(folder.cwd)).to.throw('is a folder');
  });
});
