import { randomUUID } from 'node:crypto';
import { SignJWT } from 'jose';
import { findClient } from '../clients/client.ts';
import { subjectFor } from '../clients/subjects.ts';
import type { Core } from '../installation/core.ts';
import { loadSigningKeys } from '../installation/signing-keys.ts';
import { Undeliverable, type Sender } from '../outbox/delivery.ts';
import { outboundFetch } from '../web/outbound.ts';

const EVENTS = { 'http://schemas.openid.net/event/backchannel-logout': {} };

/** Each try gets a new token, since one is valid for two minutes. */
export function logoutSender(core: Core): Sender {
  return {
    kind: 'logout',
    async send({ to, values }) {
      const client = await findClient(core.db.read, to);
      const url = client?.definition.backchannel_logout_uri;
      if (!client || !url) return;
      const alg = client.definition.id_token_signed_response_alg;
      const key = (await loadSigningKeys(core)).find((candidate) => candidate.alg === alg);
      if (!key) throw new Error(`there is no ${alg} key`);
      const token = await new SignJWT({ sid: values?.sid, events: EVENTS })
        .setProtectedHeader({ alg, kid: key.kid, typ: 'logout+jwt' })
        .setIssuer(core.settings.issuer)
        .setAudience(client.id)
        .setSubject(subjectFor(core.vault, client, String(values?.userId)))
        .setJti(randomUUID())
        .setIssuedAt()
        .setExpirationTime('2m')
        .sign(key);

      const post = outboundFetch({ configured: [url], timeoutMs: 5000, maxBytes: 64 * 1024 });
      const { ok, status } = await post(url, { method: 'POST', body: new URLSearchParams({ logout_token: token }) });
      if (!ok) throw new (status === 400 ? Undeliverable : Error)(`the client ${client.id} answered ${status}`);
    },
  };
}
