import { execFileSync } from 'node:child_process';
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inflateRawSync } from 'node:zlib';
import { signXml } from '@node-saml/node-saml/lib/xml.js';
import { programPath } from '../programs.ts';

export const IDP = 'https://idp.example.com/saml';
export const SAML2 = 'urn:oasis:names:tc:SAML:2.0';

/** The suite `needs('openssl')`. */
export function newSigningKey() {
  const privateKey = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({
    type: 'pkcs8',
    format: 'pem',
  });
  const folder = mkdtempSync(join(tmpdir(), 'portico-saml-key-'));
  try {
    writeFileSync(join(folder, 'key.pem'), privateKey);
    const request = ['req', '-x509', '-days', '1', '-subj', '/CN=idp.example.com', '-key', 'key.pem'];
    return {
      privateKey,
      certificate: execFileSync(programPath('openssl'), request, { cwd: folder, encoding: 'utf8' }),
    };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** A key may have a `use`. */
export function metadataWith(keys) {
  const descriptors = keys.map(
    ({ certificate, use }) => `<KeyDescriptor${use ? ` use="${use}"` : ''}>
      <KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data>
        <X509Certificate>${certificate.replaceAll(/-----.+-----/g, '')}</X509Certificate>
      </X509Data></KeyInfo>
    </KeyDescriptor>`,
  );
  return `<?xml version="1.0" encoding="UTF-8"?>
<EntityDescriptor xmlns="${SAML2}:metadata" entityID="${IDP}">
  <IDPSSODescriptor protocolSupportEnumeration="${SAML2}:protocol">
    ${descriptors.join('')}
    <SingleSignOnService Binding="${SAML2}:bindings:HTTP-POST" Location="${IDP}/post"/>
    <SingleSignOnService Binding="${SAML2}:bindings:HTTP-Redirect" Location="${IDP}/redirect?tenant=1"/>
  </IDPSSODescriptor>
</EntityDescriptor>
`;
}

/** Reads the address that Portico sent the browser to. */
export function requestAt(url) {
  const xml = inflateRawSync(Buffer.from(url.searchParams.get('SAMLRequest'), 'base64')).toString();
  return {
    xml,
    state: url.searchParams.get('RelayState'),
    id: / ID="(.+?)"/.exec(xml)[1],
    callbackUrl: /AssertionConsumerServiceURL="(.+?)"/.exec(xml)[1],
    entityId: />([^<]+)<\/saml:Issuer>/.exec(xml)[1],
  };
}

export function inMinutes(minutes) {
  return new Date(Date.now() + minutes * 60_000).toISOString();
}

/** A correct answer, not yet signed. */
export function responseTo(
  { id, callbackUrl, entityId },
  {
    nameId = 'subject-1',
    format = `${SAML2}:nameid-format:persistent`,
    attributes = {},
    authenticatedAt = inMinutes(0),
  } = {},
) {
  const listed = Object.entries(attributes).map(([name, values]) => {
    const elements = [values].flat().map((value) => `<AttributeValue>${value}</AttributeValue>`);
    return `<Attribute Name="${name}">${elements.join('')}</Attribute>`;
  });
  return `<p:Response xmlns:p="${SAML2}:protocol" xmlns="${SAML2}:assertion" ID="_${randomUUID()}" Version="2.0" IssueInstant="${inMinutes(0)}" Destination="${callbackUrl}" InResponseTo="${id}">
  <Issuer>${IDP}</Issuer>
  <p:Status><p:StatusCode Value="${SAML2}:status:Success"/></p:Status>
  <Assertion ID="_${randomUUID()}" Version="2.0" IssueInstant="${inMinutes(0)}"><Issuer>${IDP}</Issuer>
    <Subject>
      <NameID Format="${format}">${nameId}</NameID>
      <SubjectConfirmation Method="${SAML2}:cm:bearer"><SubjectConfirmationData InResponseTo="${id}" Recipient="${callbackUrl}" NotOnOrAfter="${inMinutes(5)}"/></SubjectConfirmation>
    </Subject>
    <Conditions NotBefore="${inMinutes(0)}" NotOnOrAfter="${inMinutes(60)}"><AudienceRestriction><Audience>${entityId}</Audience></AudienceRestriction></Conditions>
    <AuthnStatement AuthnInstant="${authenticatedAt}"><AuthnContext><AuthnContextClassRef>${SAML2}:ac:classes:Password</AuthnContextClassRef></AuthnContext></AuthnStatement>
    ${listed.length > 0 ? `<AttributeStatement>${listed.join('')}</AttributeStatement>` : ''}
  </Assertion>
</p:Response>`;
}

export function signed(xml, { privateKey, certificate }, element = 'Assertion') {
  const path = `//*[local-name()='${element}']`;
  const location = { reference: `${path}/*[local-name()='Issuer']`, action: 'after' };
  return signXml(xml, path, location, {
    privateKey,
    publicCert: certificate,
    signatureAlgorithm: 'sha256',
    digestAlgorithm: 'sha256',
  });
}

/** Returns the page that the browser ends on. */
export function postAnswer(browser, { callbackUrl, state }, xml) {
  const body = new URLSearchParams({ SAMLResponse: Buffer.from(xml).toString('base64'), RelayState: state });
  // A POST from another site carries no cookies.
  return browser.open(callbackUrl, { method: 'POST', body, headers: { origin: new URL(IDP).origin, cookie: '' } });
}
