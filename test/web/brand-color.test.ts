import axe from 'axe-core';
import { expect } from 'chai';
import * as fc from 'fast-check';
import { textColorOn } from '../../src/web/brand-color.ts';

const { Color, getContrast } = axe.commons.color;
const holds = (...args) => fc.assert(fc.property(...args), { seed: 1, numRuns: 1000 });
const hex = (digits) => fc.stringMatching(new RegExp(`^#[0-9a-fA-F]{${digits}}$`));

describe('the text on a brand colour', () => {
  it('has a contrast of at least 4.5 to 1, as axe measures it', () => {
    holds(fc.oneof(hex(3), hex(6)), (color) => {
      const [background, text] = [color, textColorOn(color)].map((written) => new Color().parseString(written));
      expect(getContrast(background, text)).to.be.at.least(4.5);
    });
  });

  it('turns from white to black between two neighbouring greys', () => {
    expect(['#757575', '#767676'].map(textColorOn)).to.deep.equal(['#fff', '#000']);
  });
});
