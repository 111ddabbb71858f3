import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { identityOf } from '../../src/federation/kinds/saml-identity.ts';
import { readMetadata } from '../../src/federation/kinds/saml-metadata.ts';
import { loadProvider } from '../../src/federation/kinds/saml-provider.ts';
import { elementsAt, parseXml } from '../../src/federation/kinds/saml-xml.ts';
import { IDP, metadataWith, newSigningKey, responseTo, SAML2 } from '../support/peers/saml-answers.ts';
import { needs } from '../support/programs.ts';

const CLAIMS = 'http://schemas.xmlsoap.org/ws/2005/05/identity/claims';
const MICROSOFT = 'http://schemas.microsoft.com';

function identity(content, mapping = {}) {
  const [assertion] = elementsAt(parseXml(responseTo({}, content), 'the response'), 'saml:Assertion');
  return identityOf(assertion, mapping);
}

describe('SAML attributes', () => {
  const PERSON = {
    email: 'ada@example.com',
    givenName: 'Ada',
    familyName: 'King',
    name: 'Ada King',
    groups: ['a', 'b'],
  };
  const NAMES = {
    Entra: [
      `${CLAIMS}/emailaddress`,
      `${CLAIMS}/givenname`,
      `${CLAIMS}/surname`,
      `${MICROSOFT}/identity/claims/displayname`,
      `${MICROSOFT}/ws/2008/06/identity/claims/groups`,
    ],
    Okta: ['email', 'firstName', 'lastName', 'displayName', 'groups'],
    Shibboleth: [
      '0.9.2342.19200300.100.1.3',
      '2.5.4.42',
      '2.5.4.4',
      '2.16.840.1.113730.3.1.241',
      '1.3.6.1.4.1.5923.1.5.1.1',
    ].map((oid) => `urn:oid:${oid}`),
  };
  for (const [provider, names] of Object.entries(NAMES)) {
    it(`reads the names usual with ${provider}, and no login`, () => {
      const attributes = Object.fromEntries(Object.values(PERSON).map((value, index) => [names[index], value]));
      const found = identity({ attributes: { ...attributes, uid: 'ada', login: 'ada' } });
      expect(found).to.deep.include({ ...PERSON, subject: 'subject-1', login: undefined, emailVerified: undefined });
    });
  }

  it('reads only the mapped attribute for a mapped field', () => {
    const content = {
      format: `${SAML2}:nameid-format:transient`,
      attributes: { id: '7', uid: 'ada', mail: 'ada@example.com' },
    };
    const found = identity(content, { subject: 'id', login: 'uid', email: 'work' });
    expect(found).to.include({ subject: '7', login: 'ada', email: undefined });
  });

  it('refuses a mapped subject that is missing or ambiguous', () => {
    expect(() => identity({ attributes: { id: ' ', uid: 'ada' } }, { subject: 'id' })).to.throw(
      'is missing. Attributes received: uid',
    );
    expect(() => identity({ attributes: { id: ['1', '2'] } }, { subject: 'id' })).to.throw('several values');
  });

  it('keeps the subject exactly, and takes it as an address only if its format says so', () => {
    expect(identity({ nameId: 'Ada@example.com ' })).to.include({ subject: 'Ada@example.com ', email: undefined });
    const format = 'urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress';
    expect(identity({ nameId: 'ada@example.com', format })).to.include({ email: 'ada@example.com' });
  });

  it('believes a mapped email_verified only when it is true', () => {
    const verdicts = ['true', 'false', ''].map(
      (ok) => identity({ attributes: { ok } }, { email_verified: 'ok' }).emailVerified,
    );
    expect(verdicts).to.deep.equal([true, false, false]);
  });

  it("gives the context class and Entra's methods as assurance", () => {
    const method = `${MICROSOFT}/claims/multipleauthn`;
    const { assurance } = identity({ attributes: { [`${MICROSOFT}/claims/authnmethodsreferences`]: method } });
    expect(assurance).to.deep.equal([`${SAML2}:ac:classes:Password`, method]);
  });
});

describe('SAML metadata', () => {
  needs('openssl');
  let key, xml, folder;
  before(() => {
    key = newSigningKey();
    xml = metadataWith([key]);
    folder = mkdtempSync(join(tmpdir(), 'portico-saml-'));
  });
  after(() => rmSync(folder, { recursive: true }));
  const listOf = (count, attributes = '') =>
    `<EntitiesDescriptor xmlns="${SAML2}:metadata" ${attributes}>${xml.replace(/<\?.*\?>/, '').repeat(count)}</EntitiesDescriptor>`;

  const SAVED = {
    'with a byte-order mark and CRLF': () => `\uFEFF${xml.replaceAll('\n', '\r\n')}`,
    'as UTF-16': () => Buffer.from(`\uFEFF${xml}`, 'utf16le'),
    'after an empty line': () => `\n  ${xml}`,
    'with a whole PEM certificate': () => xml.replace(/(?<=<X509Certificate>)[^<]+/, key.certificate),
    'as a list of one': () => listOf(1),
  };
  for (const [title, content] of Object.entries(SAVED)) {
    it(`reads a file saved ${title}`, async () => {
      const metadata_file = join(folder, 'idp.xml');
      writeFileSync(metadata_file, content());
      expect(await loadProvider({ metadata_file })).to.deep.include({ entityId: IDP, certificates: [key.certificate] });
    });
  }

  const UNUSABLE = {
    'is a web page': () => '<!DOCTYPE html><title>Sign in</title>',
    'has a DTD': () => xml.replace('<Entity', '<!DOCTYPE x SYSTEM "x.dtd">$&'),
    'is not well-formed': () => xml.slice(0, 300),
    'describes no SAML 2 identity provider': () => xml.replaceAll('IDPSSO', 'SPSSO'),
    'describes 2 identity providers': () => listOf(2),
    'expired at 2020': () => listOf(1, 'validUntil="2020-01-01T00:00:00Z"'),
    'has no SingleSignOnService': () => xml.replace(`${IDP}/redirect`, 'javascript:void'),
    'has no signing certificate': () => metadataWith([{ ...key, use: 'encryption' }]),
    'certificate 1 is damaged': () => metadataWith([{ certificate: 'AAAA' }]),
  };
  for (const [message, content] of Object.entries(UNUSABLE)) {
    it(`refuses with "${message}"`, () => expect(() => readMetadata(content(), 'idp.xml')).to.throw(message));
  }
});
