import { once } from 'node:events';
import { createServer } from 'node:http';
import { UnauthorizedError } from '@modelcontextprotocol/sdk/client/auth.js';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { expect } from 'chai';
import { createMcpServer } from '../../examples/mcp-server/server.ts';
import { sqlite } from '../support/databases.ts';
import { API, runningPortico } from '../support/portico.ts';
import { freePort } from '../support/ports.ts';

const CALLBACK = 'http://127.0.0.1:8091/callback';

/** Where an MCP client keeps what the SDK hands it. */
function memoryOf(kept) {
  return {
    redirectUrl: CALLBACK,
    clientMetadata: {
      client_name: 'Assistant',
      redirect_uris: [CALLBACK],
      grant_types: ['authorization_code', 'refresh_token'],
      token_endpoint_auth_method: 'none',
    },
    clientInformation: () => kept.client,
    saveClientInformation: (client) => void (kept.client = client),
    tokens: () => kept.tokens,
    saveTokens: (tokens) => void (kept.tokens = tokens),
    codeVerifier: () => kept.verifier,
    saveCodeVerifier: (verifier) => void (kept.verifier = verifier),
    redirectToAuthorization: (url) => void (kept.url = url),
  };
}

describe('the example MCP server', () => {
  let resource, server;
  const portico = runningPortico(sqlite, async () => {
    resource = new URL(`http://127.0.0.1:${await freePort()}/mcp`);
    return {
      client_registration: { mode: 'open' },
      resources: [
        {
          identifier: resource.href,
          scopes: ['mcp:tools', 'other'],
          clients: ['service'],
          self_registered_clients: true,
        },
        { identifier: API, scopes: ['mcp:tools'], clients: ['service'] },
      ],
    };
  });
  before(async () => {
    server = createServer(createMcpServer(portico.issuer, resource)).listen(Number(resource.port), '127.0.0.1');
    await once(server, 'listening');
  });
  after(() => server.close().closeAllConnections());

  it("is called by the SDK's client, which registers and signs in knowing only its address", async () => {
    const [user, browser, kept] = [await portico.addUser(), portico.browser(), {}];
    const transport = () => new StreamableHTTPClientTransport(resource, { authProvider: memoryOf(kept) });
    const client = new Client({ name: 'assistant', version: '1.0.0' });
    const first = transport();
    expect(await client.connect(first).catch((error) => error)).to.be.instanceOf(UnauthorizedError);

    await browser.open(kept.url);
    const consent = await browser.submit({ username: user.login, password: user.password });
    expect(consent.text).to.contain('Unverified app').and.contain('mcp:tools');
    await first.finishAuth((await browser.submit()).params.code);

    await client.connect(transport());
    const { content } = await client.callTool({ name: 'whoami' });
    await client.close();
    expect(content).to.deep.equal([{ type: 'text', text: user.id }]);
  });

  it('refuses a token for another resource, or without its scope', async () => {
    for (const [params, status] of [
      [{ resource: API, scope: 'mcp:tools' }, 401],
      [{ resource: resource.href, scope: 'other' }, 403],
    ]) {
      const { body } = await portico.app('service').clientCredentials(params);
      expect(body).to.have.property('access_token');
      const answer = await fetch(resource, {
        method: 'POST',
        headers: { authorization: `Bearer ${body.access_token}` },
      });
      expect(answer.status).to.equal(status);
    }
  });
});
