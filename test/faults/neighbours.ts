import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { DEVICE_CODE } from '../../src/config/client-schema.ts';
import { SigningClient } from '../oidc/signing-client.ts';
import { TRADER } from '../oidc/tokens.ts';
import { OidcUpstream } from '../support/peers/oidc-upstream.ts';
import { startSmtp } from '../support/peers/smtp.ts';
import { CLIENTS } from '../support/portico.ts';
import { freePort } from '../support/ports.ts';

// Longer than a node waits between two looks at the outbox, so the other one looks while a message is under way.
const SLOW_MS = 300;

/** What surrounds the nodes: a mail server, an upstream, apps, and a receiver for webhooks and logout tokens. */
export class Neighbours {
  upstream = new OidcUpstream();
  signer = new SigningClient('signer');
  smtp;
  /** Noted as a mail begins, since a second copy would still be under way when the first has arrived. */
  recipients = [];
  origin;
  /** What the receiver was sent, as `{ path, body }`. */
  calls = [];
  #receiver = createServer(async (request, response) => {
    this.calls.push({ path: request.url, body: await text(request) });
    await sleep(SLOW_MS);
    response.end();
  });

  /** Returns the settings that name them. */
  async start() {
    const smtpPort = await freePort();
    this.smtp = await startSmtp(smtpPort, {
      onRcptTo: ({ address }, _session, done) => {
        this.recipients.push(address);
        setTimeout(done, SLOW_MS);
      },
    });
    await this.upstream.start();
    await once(this.#receiver.listen(0, '127.0.0.1'), 'listening');
    this.origin = `http://127.0.0.1:${this.#receiver.address().port}`;
    return {
      smtp_url: `smtp://127.0.0.1:${smtpPort}`,
      upstreams: [this.upstream.definition({ create_users: true })],
      clients: [
        ...Object.values(CLIENTS),
        TRADER,
        this.signer.declaration(),
        { client_id: 'tv', token_endpoint_auth_method: 'none', grant_types: [DEVICE_CODE], skip_consent: true },
        { client_id: 'wiki', forward_auth: true, redirect_uris: [`${this.origin}/_portico`], skip_consent: true },
        { ...CLIENTS.spa, client_id: 'listener', backchannel_logout_uri: `${this.origin}/logout` },
      ],
    };
  }

  async stop() {
    this.#receiver.close().closeAllConnections();
    await Promise.all([this.smtp?.close(), this.upstream.url && this.upstream.stop()]);
  }
}
