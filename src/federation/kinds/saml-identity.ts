import type { Element } from '@xmldom/xmldom';
import type { UpstreamDefinition } from '../../config/upstream-schema.ts';
import type { Identity } from '../kind.ts';
import { elementsAt, textOf, timeOf } from './saml-xml.ts';

type Mapping = UpstreamDefinition['mapping'];
type Attributes = Map<string, string[]>;

const CLAIMS = 'http://schemas.xmlsoap.org/ws/2005/05/identity/claims';
const MICROSOFT = 'http://schemas.microsoft.com';
const AUTHENTICATION_METHODS = `${MICROSOFT}/claims/authnmethodsreferences`;
const TRANSIENT = 'urn:oasis:names:tc:SAML:2.0:nameid-format:transient';
const EMAIL_FORMAT = 'urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress';

/** The first that has a value is taken. Entra's `name` claim is absent on purpose: it holds the sign-in name. */
const USUAL_NAMES: Partial<Record<keyof Mapping, string[]>> = {
  email: [
    `${CLAIMS}/emailaddress`,
    'urn:oid:0.9.2342.19200300.100.1.3',
    'urn:oid:1.2.840.113549.1.9.1',
    'email',
    'mail',
    'emailAddress',
  ],
  name: [
    `${MICROSOFT}/identity/claims/displayname`,
    'urn:oid:2.16.840.1.113730.3.1.241',
    'displayName',
    'name',
    'urn:oid:2.5.4.3',
    'cn',
  ],
  given_name: [`${CLAIMS}/givenname`, 'urn:oid:2.5.4.42', 'givenName', 'firstName', 'given_name', 'first_name'],
  family_name: [`${CLAIMS}/surname`, 'urn:oid:2.5.4.4', 'sn', 'surname', 'lastName', 'family_name', 'last_name'],
  locale: ['urn:oid:2.16.840.1.113730.3.1.39', 'preferredLanguage', 'locale'],
  groups: [
    `${MICROSOFT}/ws/2008/06/identity/claims/groups`,
    'http://schemas.xmlsoap.org/claims/Group',
    'urn:oid:1.3.6.1.4.1.5923.1.5.1.1',
    'groups',
    'memberOf',
    'isMemberOf',
  ],
};

/** Some providers repeat an attribute for each of its values. */
function attributesOf(assertion: Element): Attributes {
  const attributes: Attributes = new Map();
  for (const attribute of elementsAt(assertion, 'saml:AttributeStatement', 'saml:Attribute')) {
    const name = attribute.getAttribute('Name') ?? '';
    const values = elementsAt(attribute, 'saml:AttributeValue')
      // eduPersonTargetedID holds a NameID.
      .map((value) => textOf(elementsAt(value, 'saml:NameID')[0] ?? value))
      .filter((value) => value.trim());
    if (values.length > 0) attributes.set(name, [...(attributes.get(name) ?? []), ...values]);
  }
  return attributes;
}

function subjectOf(nameId: Element | undefined, attributes: Attributes, mapped?: string): string {
  const received = `Attributes received: ${[...attributes.keys()].join(', ') || 'none'}`;
  if (mapped) {
    const [value, ...others] = attributes.get(mapped) ?? [];
    if (value && others.length === 0) return value;
    throw new Error(
      `the attribute "${mapped}" of mapping.subject ${value ? 'has several values' : 'is missing'}. ${received}`,
    );
  }
  const advice = `set mapping.subject to an attribute that never changes. ${received}`;
  if (!nameId || !textOf(nameId).trim()) throw new Error(`the assertion has no NameID, or an encrypted one; ${advice}`);
  if (nameId.getAttribute('Format')?.trim() === TRANSIENT) throw new Error(`the NameID is transient; ${advice}`);
  return textOf(nameId);
}

/** `assertion` must have been verified. */
export function identityOf(assertion: Element, mapping: Mapping): Identity {
  const [statement] = elementsAt(assertion, 'saml:AuthnStatement');
  const authenticatedAt = statement && timeOf(statement, 'AuthnInstant');
  if (!statement || !authenticatedAt) throw new Error('the assertion has no AuthnStatement with an AuthnInstant');

  const attributes = attributesOf(assertion);
  const all = (field: keyof Mapping): string[] => {
    const names = mapping[field] ? [mapping[field]] : (USUAL_NAMES[field] ?? []);
    return names.map((name) => attributes.get(name)).find(Boolean) ?? [];
  };
  const first = (field: keyof Mapping): string | undefined => all(field)[0]?.trim();
  const [nameId] = elementsAt(assertion, 'saml:Subject', 'saml:NameID');
  const nameIdAddress = !mapping.email && nameId?.getAttribute('Format') === EMAIL_FORMAT ? textOf(nameId) : undefined;
  const classes = elementsAt(statement, 'saml:AuthnContext', 'saml:AuthnContextClassRef').map(textOf);

  return {
    subject: subjectOf(nameId, attributes, mapping.subject),
    login: first('login'),
    email: first('email') ?? nameIdAddress,
    emailVerified: mapping.email_verified ? /^(true|1)$/i.test(first('email_verified') ?? '') : undefined,
    name: first('name'),
    givenName: first('given_name'),
    familyName: first('family_name'),
    picture: first('picture'),
    locale: first('locale'),
    groups: all('groups'),
    assurance: [...classes, ...(attributes.get(AUTHENTICATION_METHODS) ?? [])].map((value) => value.trim()),
    authenticatedAt,
  };
}
