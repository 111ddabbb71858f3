import type { AuthorizationCodeGrantChecks, ServerMetadata, TokenEndpointResponse } from 'openid-client';
import type { UpstreamContext } from '../kind.ts';
import { isClaims, parseExactly, type Claims } from './claims.ts';
import { configure, fetchFor, redeemCode, type Fetch } from './code-flow.ts';

/** Whether `issuer` is another name of the provider that discovery calls `discovered`. */
export type IssuerRule = (discovered: string, issuer: string) => boolean;

function claimsIn(response: unknown): Claims {
  const [, payload = ''] =
    isClaims(response) && typeof response.id_token === 'string' ? response.id_token.split('.') : [];
  const claims = parseExactly(Buffer.from(payload, 'base64url').toString());
  return isClaims(claims) ? claims : {};
}

/**
 * Redeems the code and returns the verified claims. The library compares with one issuer, fixed beforehand, so where
 * the token names another that the rule allows, the same response is put through all its checks again under that one.
 */
export async function redeemForIdToken(
  context: UpstreamContext,
  server: ServerMetadata,
  answer: URLSearchParams,
  checks: AuthorizationCodeGrantChecks,
  isAlso?: IssuerRule,
): Promise<{ response: TokenEndpointResponse; claims: Claims }> {
  const send = fetchFor(context.upstream);
  const kept: { reply?: Response } = {};
  const fetch: Fetch = async (url, init) =>
    init?.method === 'POST' ? (kept.reply ??= await send(url, init)).clone() : send(url, init);
  const allowed = (issuer: unknown): string =>
    typeof issuer === 'string' && isAlso?.(server.issuer, issuer) ? issuer : server.issuer;
  const redeem = (issuer: string, parameters: URLSearchParams): Promise<TokenEndpointResponse> =>
    redeemCode(context, configure(context.upstream, { ...server, issuer }, fetch), parameters, {
      ...checks,
      idTokenExpected: true,
    });

  const expected = allowed(answer.get('iss'));
  const response = await redeem(expected, answer).catch(async (error: unknown) => {
    const named = kept.reply && allowed(claimsIn(parseExactly(await kept.reply.clone().text())).iss);
    if (!named || named === expected) throw error;
    // There is a reply, so the answer's own `iss` has passed.
    return redeem(named, new URLSearchParams({ ...Object.fromEntries(answer), iss: named }));
  });
  return { response, claims: claimsIn(response) };
}
