import { expect } from 'chai';
import { MAX_NESTING, MAX_ROW_SIZE } from '../../../src/transfer/read/limits.ts';
import { read, rowsOf } from './reading.ts';

describe('JSON', () => {
  it('is read page after page, each with its other values', async () => {
    const pages = ['{"total":2,"users":[{"id":1}],"roles":["a","b"]}', '{"users":[{"id":2}]}'];
    for (const text of [pages.join(''), pages.join('\n'), `[${pages}]`]) {
      expect((await read(text)).records).to.eql([
        { table: 'users', place: 'users[0]', fields: { id: 1 } },
        { table: '$document', place: 'document 1', fields: { total: 2, roles: ['a', 'b'] } },
        { table: 'users', place: 'document 2, users[0]', fields: { id: 2 } },
      ]);
    }
    expect(await rowsOf('[{"id":1}]\n[]\n[{"id":2}]')).to.eql([{ id: 1 }, { id: 2 }]);
  });

  it('takes a lone user for a record, arrays and all', async () => {
    const user = { email: 'ada@example.org', targets: [{ id: 1 }] };
    for (const text of [JSON.stringify(user), JSON.stringify(user, null, 2)]) {
      expect((await read(text)).records).to.eql([{ table: '', place: 'line 1', fields: user }]);
    }
  });

  it('keeps the digits of a large number and drops __proto__', async () => {
    const rows = await rowsOf(
      '[{"id":9007199254740993,"n":1000000000000000},{"a":{"__proto__":{"x":1}}},{"_\\u005fproto__":1}]',
    );
    expect(JSON.stringify(rows)).to.equal('[{"id":"9007199254740993","n":1000000000000000},{"a":{}},{}]');
  });

  it('reports a bad item without quoting it, and goes on', async () => {
    const nested = (levels) => `{"a":${'['.repeat(levels - 1)}${']'.repeat(levels - 1)}}`;
    const items = [
      '{"password":secret}',
      'null',
      nested(MAX_NESTING + 1),
      nested(100_000),
      `{"a":"${'x'.repeat(MAX_ROW_SIZE)}"}`,
      nested(MAX_NESTING),
    ];
    const { rows, problems } = await read(`[${items}]`);
    expect(problems).to.eql([
      '[0]: is not valid JSON',
      '[1]: is not a JSON object',
      '[2]: is nested deeper than the limit of 64 levels',
      '[3]: is nested deeper than the limit of 64 levels',
      '[4]: is larger than the limit of 4 MiB',
    ]);
    expect(rows).to.have.length(1);
  });

  it('stops, naming the line, where a lost quote hides the structure', async () => {
    const { rows, error } = await read('[\n{"a":1},\n{"a":"x},\n{"a":3}\n]');
    expect(rows).to.eql([{ a: 1 }]);
    expect(error).to.include('line 3: is not valid JSON');
  });

  it('may stand below a comment, and have commas to spare', async () => {
    expect(await rowsOf('// users\n[{"a":1},]')).to.eql([{ a: 1 }]);
    expect(await rowsOf('# users\n{"a":1}\n{"a":2},\n')).to.eql([{ a: 1 }, { a: 2 }]);
  });

  it('loses only the bad lines of NDJSON, even the first', async () => {
    const { rows, problems, container } = await read('{"a":"x\n{"a":2}\n\n{oops}\n{"a":3}');
    expect(container).to.equal('ndjson');
    expect(rows).to.eql([{ a: 2 }, { a: 3 }]);
    expect(problems).to.eql(['line 1: is not valid JSON', 'line 4: is not valid JSON']);
  });
});
