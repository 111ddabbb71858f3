import type { Provider } from 'oidc-provider';
import { noteSeen } from '../../accounts/last-seen.ts';
import { authorityOfUser, type Authority } from '../../accounts/rights/authority.ts';
import { Users } from '../../accounts/user.ts';
import type { Client } from '../../clients/client.ts';
import { isAccessKey } from '../../credentials/access-key-format.ts';
import { useKey } from '../../credentials/access-keys.ts';
import { forbiddenScope } from '../../oidc/scopes.ts';
import { actorOf, type Site } from '../../oidc/site.ts';
import { bearerOf, type Bearer } from '../../oidc/tokens/access-tokens.ts';
import type { WebContext } from '../../web/request.ts';
import type { Caller } from '../caller.ts';

export interface Credential {
  caller: Caller;
  scopes: string[];
}

type Found = Bearer & { scopes: string[]; client?: Client };

const readHolders = Users.reader(['id', 'admin', 'rights']);

async function byKey({ db }: Site, secret: string): Promise<Found | undefined> {
  const live = await useKey(db, secret);
  return live && { account: live.owner, keyId: live.key.id, scopes: live.key.scopes };
}

/** Opaque tokens only: a JWT is for its resource, whatever its scopes are called. */
async function byToken(
  { db, registry, settings }: Site,
  provider: Provider,
  value: string,
): Promise<Found | undefined> {
  const token = (await provider.AccessToken.find(value)) ?? (await provider.ClientCredentials.find(value));
  const acting = token?.isValid ? await registry.actingClient(token.clientId ?? '') : undefined;
  // A token that is bound to a key is never a bearer token.
  if (!token || !acting || token.jkt) return undefined;

  const ofPerson = token.kind === 'AccessToken';
  if (forbiddenScope(settings, acting.client, token.scopes, ofPerson ? 'person' : 'application')) return undefined;
  const bearer = await bearerOf(
    db.read,
    acting,
    ofPerson ? { sub: token.accountId, grant_ref: token.grantId } : token.extra,
  );
  if (bearer) await noteSeen(db, bearer.account);
  // A delegate gets neither the account's rights nor its tokens elsewhere.
  const scopes = [...token.scopes].filter((scope) => !bearer?.delegateId || scope === 'account');
  return bearer && { ...bearer, scopes, client: acting.client };
}

/** The caller's state and rights are read anew for every request. */
export async function authenticate(site: Site, provider: Provider, ctx: WebContext): Promise<Credential | undefined> {
  const [, secret] = /^Bearer +([\w.~+/=-]+)$/i.exec(ctx.get('Authorization')) ?? [];
  const found = secret && (await (isAccessKey(secret) ? byKey(site, secret) : byToken(site, provider, secret)));
  if (!found) return undefined;
  const [holder] = await readHolders(site.db.read, 'WHERE id = ?', [found.account.id]);
  if (!holder) return undefined;
  const actor = { ...actorOf(ctx, 'api', found.delegateId ?? holder.id), keyId: found.keyId };
  const authority: Authority = found.delegateId
    ? { admin: false, rights: new Set(), holderIds: [holder.id], entries: [] }
    : await authorityOfUser(site.db.read, holder);
  return {
    caller: { actor, authority, client: found.client },
    scopes: found.scopes,
  };
}
