import { errors } from 'oidc-provider';
import { admits } from '../../clients/admission.ts';
import type { Client } from '../../clients/client.ts';
import { subjectFor } from '../../clients/subjects.ts';
import { SECOND } from '../../config/values.ts';
import { useKey } from '../../credentials/access-keys.ts';
import type { Site } from '../site.ts';
import { keyClaims } from '../tokens/access-tokens.ts';
import { bearerOfJwt, carriedScopes, chainOf, scopesOf } from './chain.ts';

const MAX_KEY_TOKEN_MS = 600 * SECOND;
const MAX_ACTORS = 5;

/** What a subject token is good for. The new token gets no more of either. */
export interface Subject {
  scopes: string[];
  expiresAt: number;
  claims: Record<string, unknown>;
}

export async function subjectOfKey({ db, vault }: Site, client: Client, secret: string): Promise<Subject | undefined> {
  const live = await useKey(db, secret);
  if (!live || !(await admits(db.read, client, live.owner))) return undefined;
  const expiresAt = Math.min(live.key.expiresAt ?? Infinity, Date.now() + MAX_KEY_TOKEN_MS + SECOND - 1);
  const claims = { ...(await keyClaims(db.read, live)), sub: subjectFor(vault, client, live.owner.id) };
  return { scopes: live.key.scopes, expiresAt, claims };
}

function actorsIn(act: unknown): number {
  return typeof act === 'object' && act !== null ? 1 + actorsIn((act as { act?: unknown }).act) : 0;
}

/** A token that a service has received, which it passes on to another as its `token_exchange` allows. */
export async function subjectOfJwt(
  site: Site,
  client: Client,
  token: string,
  target: string | undefined,
): Promise<Subject | undefined> {
  const claims = await site.keyring.verify(token);
  if (!claims) return undefined;
  // First, so that a client without a rule does not learn whether the token is still good.
  const scopes = carriedScopes(client, claims.aud, target, scopesOf(claims));
  if (!scopes)
    throw new errors.InvalidTarget('token_exchange of this client has no rule from that audience to this resource');
  const bearer = await bearerOfJwt(site, claims);
  if (!bearer || !(await admits(site.db.read, client, bearer.account))) return undefined;
  if (actorsIn(claims.act) >= MAX_ACTORS)
    throw new errors.InvalidRequest(`subject_token has passed through ${MAX_ACTORS} actors`);

  const { sub, groups, guest, grant_ref, exp = 0 } = claims;
  const act = { sub: client.id, client_id: client.id, act: claims.act };
  return {
    scopes,
    expiresAt: exp * SECOND,
    claims: { sub, groups, guest, grant_ref, exchanged_from: chainOf(claims), act },
  };
}
