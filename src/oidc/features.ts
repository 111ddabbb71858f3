import type { Configuration } from 'oidc-provider';
import { deviceFlow } from './device/pages.ts';
import { showSignedOut, showSignOut } from './pages/protocol-pages.ts';
import { loadedClient } from './request-client.ts';
import { checkClaimsParameter } from './requested-claims.ts';
import { resourceServerFor } from './scopes.ts';
import type { Site } from './site.ts';
import { mayIntrospectOpaque } from './tokens/introspection.ts';

export function features(site: Site): Configuration['features'] {
  return {
    devInteractions: { enabled: false },
    // Nonces follow from the secret and the clock, so every node accepts those of the others.
    dPoP: {
      enabled: true,
      nonceSecret: Buffer.from(site.vault.sign('dpop nonces', ''), 'base64url'),
      requireNonce: () => site.settings.dpop.require_nonce,
    },
    pushedAuthorizationRequests: { enabled: true },
    requestObjects: { enabled: true },
    claimsParameter: { enabled: true, assertClaimsParameter: (_ctx, claims) => checkClaimsParameter(claims) },
    backchannelLogout: { enabled: true },
    deviceFlow: deviceFlow(site),
    clientCredentials: { enabled: true },
    introspection: {
      enabled: true,
      allowedPolicy: (ctx, client, token) => mayIntrospectOpaque(site, ctx, client.clientId, token),
    },
    // Another client's token is answered like an unknown one, so the endpoint tells nothing about it.
    revocation: { enabled: true, allowedPolicy: (_ctx, client, token) => token.clientId === client.clientId },
    resourceIndicators: {
      enabled: true,
      useGrantedResource: () => true,
      getResourceServerInfo: (ctx, identifier, { clientId }) =>
        resourceServerFor(site.registry, loadedClient(ctx, clientId).client, identifier),
    },
    rpInitiatedLogout: {
      enabled: true,
      logoutSource: (ctx) => showSignOut(site, ctx),
      postLogoutSuccessSource: (ctx) => showSignedOut(site, ctx),
    },
  };
}
