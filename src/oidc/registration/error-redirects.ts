import type { Provider } from 'oidc-provider';
import { isSelfRegistered } from '../../clients/client.ts';
import { loadedClient } from '../request-client.ts';

/**
 * Anyone who can register an address could otherwise use a faulty request as a link that leads from Portico straight
 * to it (RFC 9700, 4.11.2). Such a client's errors are shown on a page until the person has had a say.
 */
export function showErrorsOfStrangers(provider: Provider): void {
  provider.on('authorization.error', (ctx, error) => {
    const { route, client } = ctx.oidc;
    const theirSay = route === 'resume' && ctx.oidc.entities.Interaction?.result?.error === 'access_denied';
    if (!theirSay && client && isSelfRegistered(loadedClient(ctx, client.clientId).client))
      error.allow_redirect = false;
  });
}
