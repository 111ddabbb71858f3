import type { Configuration } from 'oidc-provider';
import type { Settings } from '../config/settings-schema.ts';

function seconds(ms: number): number {
  return Math.floor(ms / 1000);
}

export function timesToLive(lifetimes: Settings['lifetimes']): Configuration['ttl'] {
  const accessToken = seconds(lifetimes.access_token);
  return {
    AccessToken: (_ctx, token) => token.resourceServer?.accessTokenTTL ?? accessToken,
    ClientCredentials: (_ctx, token) => token.resourceServer?.accessTokenTTL ?? accessToken,
    AuthorizationCode: 60,
    IdToken: seconds(lifetimes.id_token),
    Interaction: seconds(lifetimes.sign_in_page),
    Session: seconds(lifetimes.session),
    RefreshToken: (_ctx, token) =>
      Math.max(
        1,
        Math.min(seconds(lifetimes.refresh_token), seconds(lifetimes.refresh_token_total) - token.totalLifetime()),
      ),
  };
}
