import { expect } from 'chai';
import * as fc from 'fast-check';
import { z } from 'zod';
import { parseInput } from '../../src/config/problems.ts';
import { settingsSchema } from '../../src/config/settings-schema.ts';
import { failureOf } from './settings-folder.ts';

describe('parseInput', () => {
  it('returns what the schema makes of the input', () => {
    expect(parseInput(z.object({ size: z.int().default(3) }), {})).to.eql({ size: 3 });
  });

  for (const [schema, value, message] of [
    [z.string('a message of its own'), undefined, 'is missing'],
    [z.enum(['a', 'b']), undefined, 'is missing'],
    [z.string('a message of its own'), 1, 'a message of its own'],
    [z.string(), null, 'must be text'],
    [z.int(), 'x', 'must be a whole number'],
    [z.int(), 1.5, 'must be a whole number'],
    [z.number(), 'x', 'must be a number'],
    [z.boolean(), 'x', 'must be true or false'],
    [z.int().min(1), 0, 'must be at least 1'],
    [z.number().lt(5), 5, 'must be less than 5'],
    [z.string().min(1), '', 'must not be empty'],
    [z.string().length(2), 'abc', 'must be exactly 2 characters'],
    [z.array(z.int()).max(1), [1, 2], 'must have at most 1 item'],
    [z.enum(['a', 'b']), 'c', 'must be one of a, b'],
    [z.email(), 'x', 'must be an email address'],
    [z.union([z.int(), z.boolean()]), 'x', 'is not in any of the accepted forms'],
  ]) {
    it(`says "${message}" of ${JSON.stringify(value)}`, () => {
      const error = failureOf(() => parseInput(z.object({ key: schema }), { key: value }));
      expect(error).to.deep.include({ code: 'invalid_input', fields: [{ field: 'key', message }] });
    });
  }

  it('gives paths through lists, and suggests the key that was meant', () => {
    const input = { clients: [{ client_id: 'a', redirect_uris: ['https://a.example', 7], skipConsent: true, zzz: 1 }] };
    expect(failureOf(() => parseInput(settingsSchema, input)).fields).to.eql([
      { field: 'clients[0].redirect_uris[1]', message: 'must be text' },
      { field: 'clients[0].skipConsent', message: 'is not a known key; did you mean skip_consent?' },
      { field: 'clients[0].zzz', message: 'is not a known key' },
    ]);
  });

  it('names the choices of a tagged union', () => {
    const schema = z.discriminatedUnion('type', [
      z.object({ type: z.literal('a') }),
      z.object({ type: z.literal('b') }),
    ]);
    expect(() => parseInput(schema, { type: 'c' })).to.throw('type: must be one of a, b');
  });

  it('keeps its answer short however large the input is', () => {
    const input = Object.fromEntries(Array.from({ length: 500 }, (_, index) => [index + 'k'.repeat(1000), 1]));
    const { fields, message } = failureOf(() => parseInput(z.strictObject({}), input));
    expect(fields).to.have.length(100);
    expect(message)
      .to.match(/\nand 400 more$/)
      .and.have.length.below(12_000);
  });

  it('gives one line for each field, whatever the keys hold', () => {
    const property = fc.property(fc.dictionary(fc.string({ unit: 'binary-ascii' }), fc.jsonValue()), (input) => {
      const { fields, message } = failureOf(() => parseInput(settingsSchema, { ...input, port: 0 }));
      expect(message.split('\n')).to.have.length(fields.length);
    });
    fc.assert(property, { seed: 1 });
  });
});
