import type { RedirectKind } from '../kind.ts';
import { openIdKind } from './openid-kind.ts';

export const gitlab: RedirectKind = openIdKind({
  issuer: ({ url = 'https://gitlab.com' }) => url,
  authMethod: 'client_secret_post',
});
