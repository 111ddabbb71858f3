import type { JWTPayload } from 'jose';
import { admits } from '../../clients/admission.ts';
import type { Client } from '../../clients/client.ts';
import type { ActingClient } from '../../clients/registry.ts';
import { listsClient } from '../../clients/resources.ts';
import { TOKEN_EXCHANGE } from '../../config/client-schema.ts';
import type { Site } from '../site.ts';
import { bearerOf, type Bearer } from '../tokens/access-tokens.ts';
import { stillOffered } from '../tokens/token-terms.ts';

/** One token of a chain of exchanges: who got it, and for which resource. */
interface Hop {
  client_id: string;
  aud: string;
}

/** The tokens that a verified JWT descends from, oldest first, and last the JWT itself. */
export function chainOf({ exchanged_from = [], client_id, aud }: JWTPayload): Hop[] {
  return [...(exchanged_from as Hop[]), { client_id: String(client_id), aud: String(aud) }];
}

export function scopesOf({ scope }: JWTPayload): string[] {
  return typeof scope === 'string' ? scope.split(' ') : [];
}

/** Those of `scopes` that the client may carry from one resource to the other. Undefined if no rule leads that way. */
export function carriedScopes(
  { definition }: Client,
  from: unknown,
  to: unknown,
  scopes: string[],
): string[] | undefined {
  const rules = definition.token_exchange?.filter((rule) => rule.from === from && rule.to === to) ?? [];
  if (rules.length === 0 || !definition.grant_types.includes(TOKEN_EXCHANGE)) return undefined;
  return scopes.filter((name) => rules.some((rule) => rule.scopes?.includes(name) ?? true));
}

async function holderOf({ registry }: Site, hop: Hop, claims: JWTPayload): Promise<ActingClient | undefined> {
  const audience = (await registry.resource(hop.aud))?.definition;
  const holder = await registry.actingClient(hop.client_id);
  return audience && holder && listsClient(audience, holder.client) && stillOffered(audience, holder.client, claims)
    ? holder
    : undefined;
}

/** Whom a verified JWT acts as, if the first token's basis holds and every exchange since would still be allowed. */
export async function bearerOfJwt(site: Site, claims: JWTPayload): Promise<Bearer | undefined> {
  const [chain, scopes] = [chainOf(claims), scopesOf(claims)];
  let bearer: Bearer | undefined;
  for (const [index, hop] of chain.entries()) {
    const holder = await holderOf(site, hop, claims);
    if (!holder) return undefined;
    bearer ??= await bearerOf(site.db.read, holder, claims);
    if (!bearer) return undefined;
    if (index === 0) continue;
    const carried = carriedScopes(holder.client, chain[index - 1]?.aud, hop.aud, scopes);
    if (carried?.length !== scopes.length || !(await admits(site.db.read, holder.client, bearer.account)))
      return undefined;
  }
  return bearer;
}
