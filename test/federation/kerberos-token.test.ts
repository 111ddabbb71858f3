import { expect } from 'chai';
import * as fc from 'fast-check';
import { readKerberosToken } from '../../src/federation/kinds/kerberos-token.ts';

const spnego = (body) =>
  Buffer.from([0x60, body.length + 8, ...Buffer.from('06062b0601050502', 'hex'), ...body]).toString('base64');

describe('reading a Negotiate token', () => {
  it('finds no ticket in random bytes', () => {
    const property = fc.property(fc.uint8Array({ maxLength: 100 }), (body) => {
      expect(() => readKerberosToken(spnego(body))).to.throw('no Kerberos ticket');
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it('ends on a length that points backwards', () => {
    expect(() => readKerberosToken(spnego(Buffer.from('0484fffffffa', 'hex')))).to.throw('no Kerberos ticket');
  });

  it('names NTLM inside SPNEGO, and a token that is too large', () => {
    expect(() => readKerberosToken(spnego(Buffer.from('NTLMSSP\0')))).to.throw('NTLM');
    expect(() => readKerberosToken('A'.repeat(70_000))).to.throw('48 KB');
  });
});
