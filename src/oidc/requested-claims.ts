import { claimsByScope } from '../config/claim-schema.ts';
import type { Settings } from '../config/settings-schema.ts';
import { textParam } from './site.ts';

type Requests = Record<string, { value?: unknown; values?: unknown } | null>;

/** The `claims` parameter, which the library has found to be well-formed. */
export function claimsParameter(params: Record<string, unknown> | undefined): {
  id_token?: Requests;
  userinfo?: Requests;
} {
  return JSON.parse(textParam(params, 'claims') ?? '{}');
}

/** Asking for a claim by name needs what asking for its scope would: the client's right to it, and consent. */
export function scopesOfClaims({ claims }: Settings, names: string[]): string[] {
  if (names.length === 0) return [];
  return Object.entries(claimsByScope(claims)).flatMap(([scope, held]) =>
    held.some((name) => names.includes(name)) ? scope : [],
  );
}

export function requestedClaimNames(params: Record<string, unknown> | undefined): string[] {
  const { id_token, userinfo } = claimsParameter(params);
  return Object.keys({ ...id_token, ...userinfo });
}
