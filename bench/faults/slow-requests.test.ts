import { expect } from 'chai';
import { FORM, untilCutOff } from '../../test/faults/raw-request.ts';
import { sqlite } from '../../test/support/databases.ts';
import { runningPortico } from '../../test/support/portico.ts';

const slowBody = (path) => [`POST ${path} HTTP/1.1\r\n${FORM}Content-Length: 9000\r\n\r\n`, 'a', 1700];

describe('slow requests', function () {
  this.timeout(90_000);
  const portico = runningPortico(sqlite);

  it('are cut off with 408, and hold nobody else up', async () => {
    const kinds = [
      [''],
      ['GET / HTTP/1.1\r\nX-Slow: ', 'a', 1700],
      slowBody('/oauth/token'),
      slowBody('/oauth/authorize'),
    ];
    const slow = kinds.map((kind) => Promise.all(Array.from({ length: 25 }, () => untilCutOff(portico, ...kind))));

    expect((await portico.app('service').clientCredentials()).status).to.equal(200);
    for (const [index, answers] of (await Promise.all(slow)).entries()) {
      for (const answer of answers) expect(answer, kinds[index][0]).to.include('HTTP/1.1 408 ');
    }
    expect(portico.logs.filter(({ level }) => level === 'error').map(({ err }) => err.stack)).to.eql([]);
  });
});
