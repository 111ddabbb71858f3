import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

/**
 * Call in a describe body, before `runningPortico`: a web site on 127.0.0.1, which to a browser is another site than
 * Portico on localhost. A route returns HTML or a URL to redirect to. Any other path shows the request that it got.
 */
export function otherSite(routes = {}) {
  const site = { origin: '' };
  const server = createServer(async (request, response) => {
    const url = new URL(request.url, site.origin);
    const sent = request.method === 'POST' ? new URLSearchParams(await text(request)) : url.searchParams;
    const params = Object.fromEntries(sent);
    const echo = JSON.stringify({ method: request.method, origin: site.origin, path: url.pathname, params });
    const answer = routes[url.pathname]?.(params) ?? `<pre id="received">${escapeHtml(echo)}</pre>`;
    if (answer instanceof URL) return response.writeHead(303, { location: answer.href }).end();
    response.writeHead(200, { 'content-type': 'text/html; charset=utf-8' });
    response.end(`<!doctype html><title>App</title><link rel="icon" href="data:,">${answer}`);
  });
  before('start another site', async () => {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    site.origin = `http://127.0.0.1:${server.address().port}`;
  });
  after('stop another site', () => server.close().closeAllConnections());
  return site;
}

/** Waits until the browser has arrived at such a site, and returns `{ method, origin, path, params }`. */
export async function received(page) {
  return JSON.parse(await page.locator('#received').textContent());
}

/** A page whose button "Send" posts the query of `target` to it as a form. */
export function postingForm(target) {
  const { origin, pathname, searchParams } = new URL(target);
  const fields = [...searchParams].map(
    ([name, value]) => `<input type="hidden" name="${escapeHtml(name)}" value="${escapeHtml(value)}">`,
  );
  return `<form method="post" action="${origin}${pathname}">${fields.join('')}<button>Send</button></form>`;
}

/** The settings of a client that lives on `site`. */
export function clientOn(site, fields = {}) {
  return {
    client_id: 'shop',
    client_name: 'Shop',
    client_secret: 'shop-secret-0123456789abcdef',
    redirect_uris: [`${site.origin}/callback`],
    post_logout_redirect_uris: [`${site.origin}/bye`],
    ...fields,
  };
}

function escapeHtml(value) {
  return value.replaceAll(/[&<"]/g, (character) => `&#${character.charCodeAt(0)};`);
}
