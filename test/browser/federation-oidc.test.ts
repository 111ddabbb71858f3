import { expect } from 'chai';
import { press, reaches, runningChromium, submit } from '../support/chromium.ts';
import { sqlite } from '../support/databases.ts';
import { runningOidcUpstream } from '../support/peers/oidc-upstream.ts';
import { runningPortico } from '../support/portico.ts';

const html = (body) => (_request, response) =>
  response.writeHead(200, { 'content-type': 'text/html' }).end(`<link rel="icon" href="data:,">${body}`);

describe('an OpenID Connect upstream in Chromium', () => {
  const chromium = runningChromium();
  const upstream = runningOidcUpstream();
  const portico = runningPortico(sqlite, () => ({
    upstreams: [upstream.definition({ name: 'Corp', create_users: true })],
    clients: [{ client_id: 'app', token_endpoint_auth_method: 'none', redirect_uris: [`${upstream.url}/app`] }],
  }));

  it('signs a person in from the form, through a page on another site', async () => {
    expect(new URL(portico.issuer).hostname).not.to.equal(new URL(upstream.url).hostname);
    const app = portico.app('app');
    const domain = { name: 'Corp', mail_domains: ['corp.example'], upstream: 'corp' };
    await (await portico.adminApi()).ok('POST', '/domains', domain);
    // With a page of its own, the way back starts at the other site, and strict cookies stay behind.
    upstream.metadata = { authorization_endpoint: `${upstream.url}/login` };
    upstream.routes = {
      '/login': (request, response) =>
        html(`<a href="${request.url.replace('/login', '/authorize')}">Yes</a>`)(request, response),
      '/app': html('The app'),
    };

    await chromium.visit(async (page) => {
      await page.goto(app.authorizeUrl());
      // A form, since the content security policy can stop its redirect, and not that of a link.
      await page.fill('[autocomplete~=username]', upstream.person.email);
      await submit(page);
      await press(page, 'Yes');
      await reaches(page, 'consent');
      await submit(page);
      await page.waitForURL(`${upstream.url}/app?*`);

      const { body } = await app.exchange(new URL(page.url()).searchParams.get('code'));
      expect((await app.userinfo(body.access_token)).body.email).to.equal(upstream.person.email);
    });
  });
});
