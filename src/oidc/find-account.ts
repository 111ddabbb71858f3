import { errors, type FindAccount } from 'oidc-provider';
import { actingAccountFinder } from '../accounts/account-rule.ts';
import { noteSeen } from '../accounts/last-seen.ts';
import { admits } from '../clients/admission.ts';
import { mayAskFor } from '../clients/client.ts';
import { CLAIM_KEYS, claimsOf, withoutLanguage } from './claims.ts';
import { delegationOfGrant, delegationOfSession } from './delegation.ts';
import { asWebContext } from './library-internals.ts';
import { loadedClient } from './request-client.ts';
import { scopesOfClaims } from './requested-claims.ts';
import { appDemandsSecondFactor, lacksSecondFactor, SECOND_FACTOR_KEYS } from './second-factor.ts';
import type { Site } from './site.ts';
import { standingClaims } from './tokens/access-tokens.ts';
import { whyOutdated } from './tokens/token-terms.ts';

const findForClaims = actingAccountFinder([...CLAIM_KEYS, ...SECOND_FACTOR_KEYS]);

/** The library asks this for an existing session, and with the token for a code, a refresh and userinfo. */
export function accountFinder(site: Site): FindAccount {
  const { db, settings } = site;
  return async (ctx, sub, token) => {
    const user = await findForClaims(db.read, sub, 'person');
    const delegation =
      user &&
      (await (token
        ? delegationOfGrant(db.read, token.grantId, sub)
        : delegationOfSession(db.read, ctx.oidc.session?.uid ?? '', sub)));
    if (!user || !delegation) return undefined;
    const { client } = loadedClient(ctx, token?.clientId ?? ctx.oidc.client?.clientId);
    const admitted = await admits(db.read, client, user);

    const reason =
      token && (admitted ? whyOutdated(settings, client, token) : 'the client does not admit this account');
    if (reason) throw token.kind === 'AccessToken' ? new errors.InvalidToken(reason) : new errors.InvalidGrant(reason);

    await noteSeen(db, user);
    const shown = { methods: ctx.oidc.session?.amr ?? [], demanded: appDemandsSecondFactor(client, ctx.oidc.params) };
    const lacksFactor = !token && (await lacksSecondFactor(site, asWebContext(ctx), user, shown));
    // A session that is not admitted, or not strong enough, is stopped by the policy, with a page.
    return {
      accountId: user.id,
      type: user.type,
      admitted,
      lacksFactor,
      ...delegation,
      async claims(_use, scope, asked) {
        const named = scopesOfClaims(settings, Object.keys(asked)).filter((name) => mayAskFor(client, name));
        const claims = await claimsOf(db.read, settings.claims, user, [...scope.split(' '), ...named]);
        // The client may have lost a scope since the grant was given.
        for (const key of Object.keys(claims)) {
          const name = withoutLanguage(key);
          if (name === 'sub' || !Object.hasOwn(asked, name)) continue;
          if (!scopesOfClaims(settings, [name]).some((held) => named.includes(held))) delete claims[key];
        }
        return { ...claims, ...standingClaims(site.vault, client, user, delegation) };
      },
    };
  };
}
