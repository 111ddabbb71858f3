const STYLE = `
  :root { color-scheme: light dark; font: 1rem/1.5 system-ui, sans-serif; }
  main { max-width: 40rem; margin: 3rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
  form { display: inline; }
  button, .button { display: inline-block; margin: 0 0.5rem 0.5rem 0; padding: 0.6rem 1.2rem; border: 0;
    border-radius: 0.5rem; background: #116149; color: #fff; font: inherit; text-decoration: none; cursor: pointer; }
  table { width: 100%; border-collapse: collapse; table-layout: fixed; }
  caption { padding: 1rem 0 0.5rem; font-weight: 600; text-align: left; }
  th, td { padding: 0.4rem 0.5rem 0.4rem 0; border-top: 1px solid #8885; text-align: left; vertical-align: top; }
  th { width: 35%; font-weight: 400; }
`;

/** Claims are text that people chose themselves. */
function escapeHtml(text: string): string {
  return text.replaceAll(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

function page(heading: string, body: string): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Example app</title>
<link rel="icon" href="data:,">
<style>${STYLE}</style>
<main><h1>${escapeHtml(heading)}</h1>${body}</main>
</html>`;
}

export function signedOutPage(): string {
  return page('Example app', '<p>You are not signed in.</p><a class="button" href="/sign-in">Sign in</a>');
}

export function signedInPage(claims: Record<string, unknown>, refreshes: number): string {
  const rows = Object.entries(claims).map(
    ([name, value]) => `<tr><th scope="row">${escapeHtml(name)}<td><code>${escapeHtml(JSON.stringify(value))}</code>`,
  );
  return page(
    `Hello, ${String(claims.name ?? claims.sub)}`,
    `<p>Token refreshes so far: ${refreshes}</p>
    <form method="post" action="/refresh"><button>Refresh tokens</button></form>
    <form method="post" action="/sign-out"><button>Sign out</button></form>
    <table><caption>Claims in the ID token</caption>${rows.join('')}</table>`,
  );
}

export function problemPage(reason: string): string {
  return page('That did not work', `<p>${escapeHtml(reason)}</p><a class="button" href="/">Back to the start</a>`);
}
