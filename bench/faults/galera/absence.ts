import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { keepDoing, OFFLINE, statusOf, until } from '../../../test/faults/deployment.ts';

/** The steps of a test in which the second node's member goes away and comes back. Call while all is well. */
export async function absenceOfSecondNode({ front, nodes: [first, second] }) {
  const [user, shop] = [await front.addUser(), second.app('shop')];
  const [revoked, kept] = [await shop.signIn(user, OFFLINE), await shop.signIn(user, OFFLINE)];
  const code = await shop.code(user);
  const askAboutRevoked = () => shop.userinfo(revoked.access_token);
  expect((await askAboutRevoked()).status).to.equal(200);

  return {
    /** Returns once the others have given the member up, since they commit nothing until then. */
    async revokeOnFirst() {
      expect((await first.app('shop').revoke(revoked.refresh_token)).status).to.equal(200);
    },

    async expectUnavailable() {
      const asked = {
        userinfo: askAboutRevoked(),
        introspection: shop.post('/oauth/introspect', { token: revoked.access_token }),
        'revoked refresh token': shop.refresh(revoked.refresh_token),
        'good refresh token': shop.refresh(kept.refresh_token),
        code: shop.exchange(code),
        readyz: second.fetch('/readyz'),
      };
      for (const [what, answer] of Object.entries(asked)) expect((await answer).status, what).to.equal(503);
      expect(await statusOf(first, '/readyz')).to.equal(200);
    },

    /** Keeps presenting the revoked token while the member catches up, which is when a stale read would show. */
    async expectRecovery(bringBack) {
      const seen = new Set();
      const asking = keepDoing([() => askAboutRevoked().then(({ status }) => sleep(10, seen.add(status)))]);
      try {
        await until('the first refusal is noted', () => seen.size > 0);
        await bringBack();
        await until('the node is ready', async () => (await statusOf(second, '/readyz')) === 200);
        await until('the node answers', () => seen.size > 1);
      } finally {
        expect(await asking.stop()).to.deep.equal([]);
      }
      expect([...seen]).to.have.members([503, 401]);
      expect((await shop.refresh(revoked.refresh_token)).body.error).to.equal('invalid_grant');
      expect((await shop.refresh(kept.refresh_token)).status).to.equal(200);
    },
  };
}
