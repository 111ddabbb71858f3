import { X509Certificate } from 'node:crypto';
import type { Element } from '@xmldom/xmldom';
import { elementsAt, isNamed, parseXml, textOf, timeOf } from './saml-xml.ts';

const REDIRECT_BINDING = 'urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect';

export interface IdentityProvider {
  entityId: string;
  signInUrl: string;
  /** PEM. Each is trusted for its key alone, whatever its dates and whoever issued it. */
  certificates: string[];
  wantsSignedRequests: boolean;
  validUntil: number;
}

interface Role {
  entity: Element;
  role: Element;
  validUntil: number;
}

function rolesIn(element: Element, outerLimit = Infinity): Role[] {
  const limitOf = (part: Element): number => Math.min(outerLimit, timeOf(part, 'validUntil') ?? Infinity);
  if (isNamed(element, 'md:EntitiesDescriptor')) {
    return [...element.children].flatMap((child) => rolesIn(child, limitOf(element)));
  }
  if (!isNamed(element, 'md:EntityDescriptor')) return [];
  return elementsAt(element, 'md:IDPSSODescriptor')
    .filter((role) => role.getAttribute('protocolSupportEnumeration')?.includes('urn:oasis:names:tc:SAML:2.0:protocol'))
    .map((role) => ({ entity: element, role, validUntil: Math.min(limitOf(element), limitOf(role)) }));
}

function signingCertificatesOf(role: Element, source: string): string[] {
  const certificates = elementsAt(role, 'md:KeyDescriptor')
    .filter((key) => (key.getAttribute('use') ?? 'signing') === 'signing')
    .flatMap((key) => elementsAt(key, 'ds:KeyInfo', 'ds:X509Data', 'ds:X509Certificate'))
    .map((element, index) => {
      // People paste a whole PEM file here.
      const base64 = textOf(element).replaceAll(/-----[A-Z ]+-----/g, '');
      try {
        return new X509Certificate(Buffer.from(base64, 'base64')).toString();
      } catch (cause) {
        throw new Error(`${source}: signing certificate ${index + 1} is damaged`, { cause });
      }
    });
  return [...new Set(certificates)];
}

/** `source` names where the XML came from, for messages. */
export function readMetadata(xml: string, source: string): IdentityProvider {
  const [found, ...others] = rolesIn(parseXml(xml, source));
  if (!found) throw new Error(`${source} describes no SAML 2 identity provider (IDPSSODescriptor)`);
  if (others.length > 0) {
    throw new Error(`${source} describes ${others.length + 1} identity providers; use the metadata of a single one`);
  }
  const { entity, role, validUntil } = found;
  if (validUntil <= Date.now()) throw new Error(`${source} expired at ${new Date(validUntil).toISOString()}`);

  const entityId = entity.getAttribute('entityID')?.trim();
  if (!entityId) throw new Error(`${source} has no entityID`);

  const service = elementsAt(role, 'md:SingleSignOnService').find(
    (one) => one.getAttribute('Binding') === REDIRECT_BINDING,
  );
  const signInUrl = URL.parse(service?.getAttribute('Location') ?? '');
  if (!signInUrl || !['https:', 'http:'].includes(signInUrl.protocol)) {
    throw new Error(`${source} has no SingleSignOnService with the HTTP-Redirect binding and a web address`);
  }

  const certificates = signingCertificatesOf(role, source);
  if (certificates.length === 0) throw new Error(`${source} has no signing certificate`);
  const wantsSignedRequests = ['true', '1'].includes(role.getAttribute('WantAuthnRequestsSigned') ?? '');
  return { entityId, signInUrl: signInUrl.href, certificates, wantsSignedRequests, validUntil };
}
