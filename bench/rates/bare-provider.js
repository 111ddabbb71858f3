// The baseline: oidc-provider with its own in-memory storage, and a sign-in that asks for nothing.
// Plain JavaScript, since stripping types would add to its memory and start-up time.
import { readFileSync } from 'node:fs';
import { Provider } from 'oidc-provider';

const { port, client, key, resourceScope } = JSON.parse(readFileSync(process.argv[2], 'utf8'));

const provider = new Provider(`http://127.0.0.1:${port}`, {
  clients: [client],
  jwks: { keys: [key] },
  cookies: { keys: [client.client_secret] },
  scopes: ['openid', 'offline_access', resourceScope],
  claims: { profile: ['name'], email: ['email'] },
  findAccount: (_ctx, sub) => ({ accountId: sub, claims: () => ({ sub, name: sub, email: `${sub}@example.com` }) }),
  issueRefreshToken: () => true,
  expiresWithSession: () => false,
  rotateRefreshToken: true,
  features: {
    devInteractions: { enabled: false },
    clientCredentials: { enabled: true },
    introspection: { enabled: true },
    resourceIndicators: { getResourceServerInfo: () => ({ scope: resourceScope, accessTokenFormat: 'jwt' }) },
  },
});

provider.use(async (ctx, next) => {
  if (!ctx.path.startsWith('/interaction/')) return next();
  const login = { accountId: 'person' };
  const grant = new provider.Grant({ ...login, clientId: client.client_id });
  grant.addOIDCScope('openid profile email');
  ctx.redirect(await provider.interactionResult(ctx.req, ctx.res, { login, consent: { grantId: await grant.save() } }));
});

provider.listen(port, '127.0.0.1');
