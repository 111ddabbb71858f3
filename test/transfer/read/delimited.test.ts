import { expect } from 'chai';
import { MAX_COLUMNS, MAX_ROW_SIZE } from '../../../src/transfer/read/limits.ts';
import { read, rowsOf } from './reading.ts';

const USERS = [
  { login: 'ada', name: 'Ada', note: null },
  { login: 'bo', name: 'Bo', note: 'x' },
];

describe('delimited text', () => {
  for (const [form, text] of Object.entries({
    "Excel's separator line": 'sep=;\r\nlogin;name;note\r\nada;Ada;NULL\r\nbo;Bo;x',
    'titles and blank rows':
      'Users, all sites\nExported 2024-01-31,,\n,,\nlogin,name,note\n\nada,Ada,\\N\n,,\nbo,Bo,x\n',
    'a header for each page': '\uFEFFlogin,name,note\nada,Ada,NULL\n\uFEFFlogin,name,note\nbo,Bo,x\n',
    "a client's warning": 'mysql: [Warning] Not safe.\nlogin\tname\tnote\nada\tAda\tNULL\nbo\tBo\tx\n',
    'padded cells': 'login, name, note\nada, "Ada", NULL\nbo, Bo, x\n',
    'empty columns at the right': 'login,name,note,,\nada,Ada,NULL\nbo,Bo,x,,,\n',
    'quotes around everything': '"login","name","note"\n"ada","Ada","NULL"\n"bo","Bo","x"\n',
  })) {
    it(`is read with ${form}`, async () => expect(await rowsOf(text)).to.eql(USERS));
  }

  it('keeps a quoted NULL, the spaces of a password and a repeated column', async () => {
    expect(await rowsOf('id,password,id,__proto__\n"NULL", pw ,NULL,NULL\n')).to.eql([
      { id: 'NULL', password: ' pw ', id_2: null },
    ]);
  });

  it('is still text with a NUL in a cell', async () => {
    expect(await rowsOf('id,name\n1,a\0b\n')).to.eql([{ id: '1', name: 'a\0b' }]);
  });

  it('takes a delimiter of choice, or a single column', async () => {
    expect(await rowsOf('login:name\nada:Ada\n', { delimiter: ':' })).to.eql([{ login: 'ada', name: 'Ada' }]);
    expect(await rowsOf('email\nada@example.org\n')).to.eql([{ email: 'ada@example.org' }]);
  });

  it('loses only the row that is bad', async () => {
    const { rows, problems, error } = await read('login,name\na,"Al\nb,"Bo"\nc\nd,D,extra\ne,"Ed\nf,Fay\n');
    expect(rows.map((row) => row.login)).to.eql(['b', 'f']);
    expect(problems.map((problem) => problem.split(':')[0])).to.eql(['line 2', 'line 4', 'line 5', 'line 6']);
    expect(error).to.equal(undefined);
  });

  it('never takes the lines of an oversized cell for rows', async () => {
    const note = `${'x'.repeat(1000)}\nroot,planted\n`.repeat(MAX_ROW_SIZE / 900);
    const { rows, problems } = await read(`login,note\nal,a\ncy,c\nbad,"${note}"\nbo,b\n`);
    expect(rows.map((row) => row.login)).to.eql(['al', 'cy', 'bo']);
    expect(problems).to.eql(['line 4: is larger than the limit of 4 MiB']);
  });

  it('follows the quotes of a line too long to keep', async () => {
    const long = 'x'.repeat(MAX_ROW_SIZE + 200_000);
    const { rows, problems } = await read(`login,note\nal,a\nbad,"${long}\nroot,planted\n${long}"\nbo,b\n`);
    expect(rows.map((row) => row.login)).to.eql(['al', 'bo']);
    expect(problems).to.eql(['line 3: is larger than the limit of 4 MiB']);
  });

  it('does not join rows of batch output at their quotes', async () => {
    const rows = await rowsOf('uid\tname\tnote\n1\t"Al\tNULL\n2\tBo"\ta\\tb\n');
    expect(rows).to.eql([
      { uid: '1', name: '"Al', note: null },
      { uid: '2', name: 'Bo"', note: 'a\tb' },
    ]);
  });

  it('calls a short last row truncated', async () => {
    const { rows, error } = await read('login,name,note\nada,Ada,NULL\nbo,B');
    expect(rows).to.eql([USERS[0]]);
    expect(error).to.include('is truncated: the row in line 3 is incomplete');
  });

  it('refuses a table without a header, or with too many columns', async () => {
    expect((await read('ada,ada@example.org,pw\nbo,,pw\ncy,cy@example.org,pw\n')).error).to.include(
      'has no header row',
    );
    const wide = Array.from({ length: MAX_COLUMNS + 1 }, (_, index) => `c${index}`).join();
    expect((await read(`${wide}\n`)).error).to.include(`limit of ${MAX_COLUMNS} columns`);
  });
});

describe('an htpasswd file', () => {
  it('may have comments and bad lines', async () => {
    const { rows, problems, container } = await read('# staff\nada:$apr1$s$h:Ada L\r\n\nnonsense\nbo:{SHA}abc=\n');
    expect(container).to.equal('htpasswd');
    expect(rows).to.eql([
      { login: 'ada', hash: '$apr1$s$h' },
      { login: 'bo', hash: '{SHA}abc=' },
    ]);
    expect(problems).to.eql(['line 4: is not a login, a colon and a hash']);
  });
});
