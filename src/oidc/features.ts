import type { Configuration } from 'oidc-provider';
import { mayIntrospectOpaque } from './introspection.ts';
import { showSignedOut, showSignOut } from './protocol-pages.ts';
import { loadedClient } from './request-client.ts';
import { resourceServerFor } from './scopes.ts';
import type { Site } from './site.ts';

export function features(site: Site): Configuration['features'] {
  return {
    devInteractions: { enabled: false },
    dPoP: { enabled: false },
    pushedAuthorizationRequests: { enabled: false },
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
