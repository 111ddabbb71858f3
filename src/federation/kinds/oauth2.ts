import type { RedirectKind } from '../kind.ts';
import { identityOf, STANDARD_CLAIMS } from './claims.ts';
import { profileIn, profileKind } from './profile-kind.ts';

export const oauth2: RedirectKind = profileKind({
  server: ({ authorization_endpoint = '', token_endpoint }) => ({
    issuer: authorization_endpoint,
    authorization_endpoint,
    token_endpoint,
  }),

  parameters: ({ scopes }, { forceLogin, maxAgeSeconds, loginHint }) => ({
    scope: scopes?.join(' '),
    prompt: forceLogin ? 'login' : undefined,
    max_age: maxAgeSeconds?.toString(),
    login_hint: loginHint,
  }),

  async identify({ userinfo_endpoint = '', mapping }, get) {
    const profile = await profileIn(await get(userinfo_endpoint), 'the profile');
    return identityOf(profile, { ...STANDARD_CLAIMS, subject: 'sub' in profile ? 'sub' : 'id' }, mapping);
  },
});
