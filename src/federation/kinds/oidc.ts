import type { RedirectKind } from '../kind.ts';
import { openIdKind } from './openid-kind.ts';

export const oidc: RedirectKind = openIdKind({ issuer: ({ issuer = '' }) => issuer });
