import { randomBytes } from 'node:crypto';
import { generateServiceProviderMetadata, SAML } from '@node-saml/node-saml';
import type { RedirectKind, UpstreamContext } from '../kind.ts';
import { identityOf } from './saml-identity.ts';
import { loadProvider, providerOf, reloadedProviderOf } from './saml-provider.ts';
import { acceptedAssertion, SignatureMismatch } from './saml-response.ts';

function entityIdOf({ issuer, upstream }: UpstreamContext): string {
  return `${issuer}/federation/${upstream.id}/metadata`;
}

/** Portico asks for no NameID format: a provider that lacks the one asked for refuses the request. */
function serviceProviderOf(context: UpstreamContext): { issuer: string; callbackUrl: string; identifierFormat: null } {
  return { issuer: entityIdOf(context), callbackUrl: context.callbackUrl, identifierFormat: null };
}

export const saml: RedirectKind<{ requestId: string }> = {
  way: 'redirect',

  async check({ upstream }) {
    const { entityId, signInUrl, certificates, wantsSignedRequests } = await loadProvider(upstream);
    const warning = wantsSignedRequests ? '; it asks for signed requests, which Portico does not send' : '';
    return `${entityId} signs people in at ${signInUrl}; signing certificates: ${certificates.length}${warning}`;
  },

  async begin(context, state, { forceLogin, maxAgeSeconds }) {
    const provider = await providerOf(context);
    const requestId = `_${randomBytes(20).toString('hex')}`;
    const library = new SAML({
      ...serviceProviderOf(context),
      entryPoint: provider.signInUrl,
      idpCert: provider.certificates,
      generateUniqueId: () => requestId,
      // SAML has no maximum age, and only a new sign-in is sure to be young enough.
      forceAuthn: forceLogin || maxAgeSeconds !== undefined,
      // The library's default demands a password, and so shuts out passkeys and Windows sign-in.
      disableRequestedAuthnContext: true,
    });
    return { url: await library.getAuthorizeUrlAsync(state, {}), pending: { requestId } };
  },

  async finish(context, answer, { pending: { requestId } }) {
    const posted = answer.get('SAMLResponse');
    if (!posted)
      throw new Error('the answer has no SAMLResponse; the identity provider must use the HTTP-POST binding');
    const provider = await providerOf(context);
    const expected = { provider, audience: entityIdOf(context), callbackUrl: context.callbackUrl, requestId };

    const assertion = await acceptedAssertion(posted, expected).catch(async (error: unknown) => {
      if (!(error instanceof SignatureMismatch)) throw error;
      const reloaded = await reloadedProviderOf(context).catch((cause: unknown) => {
        throw new Error(`${error.message}, and the metadata could not be read again`, { cause });
      });
      if (reloaded.certificates.every((certificate) => provider.certificates.includes(certificate))) throw error;
      return acceptedAssertion(posted, { ...expected, provider: reloaded });
    });
    return identityOf(assertion, context.upstream.mapping);
  },

  async metadata(context) {
    return generateServiceProviderMetadata({ ...serviceProviderOf(context), wantAssertionsSigned: true });
  },
};
