import { expect } from 'chai';
import * as fc from 'fast-check';
import { passwordProblem } from '../../src/credentials/passwords/password-policy.ts';

const problemOf = (password, min_length = 8) =>
  passwordProblem({ min_length }, password, ['Marguerite', 'm.okonkwo@example.com', null]);

describe('the password policy', () => {
  for (const [problem, passwords] of Object.entries({
    too_short: ['', 'x7!kq2z', '🐙🦊🐝🦉🐢🦀🐳'],
    too_long: ['é'.repeat(513)],
    control_characters: ['two lines\nof text', 'nul\0in the middle', 'half a pair \uD83D'],
    same_as_name: ['MARGUERITE', 'm.okonkwo', 'M.Okonkwo@example.com'],
    common: ['password', 'PassWord1', 'ｐａｓｓｗｏｒｄ', '12345678', 'qwertyuiop', 'zqzqzqzqzq', ' '.repeat(8)],
  })) {
    it(`refuses as ${problem}`, () => {
      for (const password of passwords) expect(problemOf(password), password).to.equal(problem);
    });
  }

  it('asks for no mix of characters, only for the length that is set', () => {
    for (const password of ['plum orchard', '73920184465', '🐙🦊🐝🦉🐢🦀🐳🐌', 'сливовый сад'])
      expect([problemOf(password), problemOf(password, 15)], password).to.eql([undefined, 'too_short']);
  });

  it('takes any printable Unicode', () => {
    fc.assert(
      fc.property(fc.string({ unit: 'grapheme', maxLength: 20 }), (text) => !problemOf(`plum orchard ${text}`)),
      { seed: 1, numRuns: 200 },
    );
  });
});
