import { errors, type FindAccount } from 'oidc-provider';
import { actingAccountFinder } from '../accounts/account-rule.ts';
import { noteSeen } from '../accounts/last-seen.ts';
import { admits } from '../clients/admission.ts';
import { CLAIM_KEYS, claimsOf } from './claims.ts';
import { asWebContext } from './library-internals.ts';
import { loadedClient } from './request-client.ts';
import { appDemandsSecondFactor, lacksSecondFactor, SECOND_FACTOR_KEYS } from './second-factor.ts';
import type { Site } from './site.ts';
import { whyOutdated } from './token-terms.ts';

const findForClaims = actingAccountFinder([...CLAIM_KEYS, ...SECOND_FACTOR_KEYS]);

/** The library asks this for an existing session, and with the token for a code, a refresh and userinfo. */
export function accountFinder(site: Site): FindAccount {
  const { db, settings } = site;
  return async (ctx, sub, token) => {
    const user = await findForClaims(db.read, sub, 'person');
    if (!user) return undefined;
    const { client } = loadedClient(ctx, token?.clientId ?? ctx.oidc.client?.clientId);
    const admitted = await admits(db.read, client, user);

    const reason =
      token && (admitted ? whyOutdated(settings, client, token) : 'the client does not admit this account');
    if (reason) throw token.kind === 'AccessToken' ? new errors.InvalidToken(reason) : new errors.InvalidGrant(reason);

    await noteSeen(db, user);
    const asked = { methods: ctx.oidc.session?.amr ?? [], demanded: appDemandsSecondFactor(client, ctx.oidc.params) };
    const lacksFactor = !token && (await lacksSecondFactor(site, asWebContext(ctx), user, asked));
    // A session that is not admitted, or not strong enough, is stopped by the policy, with a page.
    return {
      accountId: user.id,
      admitted,
      lacksFactor,
      claims: (_use, scope) => claimsOf(db.read, settings.claims, user, scope.split(' ')),
    };
  };
}
