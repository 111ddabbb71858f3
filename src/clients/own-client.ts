import { clientFields } from '../config/client-schema.ts';
import type { Settings } from '../config/settings-schema.ts';
import type { Client } from './client.ts';

export const OWN_CLIENT_ID = 'portico';
export const OWN_CALLBACK_PATH = '/account/callback';

/**
 * The client through which Portico's own pages send people into the ordinary sign-in. They need only the session
 * that results, so it has no secret and its codes can never be redeemed.
 */
export function ownClient({ issuer, branding }: Settings): Client {
  const definition = clientFields.parse({
    client_id: OWN_CLIENT_ID,
    client_name: branding.name,
    client_uri: `${issuer}/account`,
    redirect_uris: [issuer + OWN_CALLBACK_PATH],
    scope: 'openid',
    skip_consent: true,
  });
  return {
    id: OWN_CLIENT_ID,
    origin: 'settings',
    definition,
    secrets: [],
    applicationUserId: null,
    version: 1,
    createdAt: 0,
    updatedAt: 0,
  };
}
