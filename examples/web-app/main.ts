import { createServer } from 'node:http';
import * as oidc from 'openid-client';
import { createApp } from './app.ts';

function required(name: string): string {
  const value = process.env[name];
  if (value) return value;
  console.error(`Set the environment variable ${name}; README.md beside this file explains it.`);
  process.exit(2);
}

const issuer = new URL(required('ISSUER'));
const port = Number(process.env.PORT || 8080);
const appUrl = new URL(process.env.APP_URL || `http://127.0.0.1:${port}`);

// openid-client insists on HTTPS. That is waived only for a provider on this machine.
const isLocal = ['localhost', '127.0.0.1', '[::1]'].includes(issuer.hostname);
const provider = await oidc.discovery(
  issuer,
  required('CLIENT_ID'),
  undefined,
  oidc.ClientSecretBasic(required('CLIENT_SECRET')),
  { execute: isLocal ? [oidc.allowInsecureRequests] : [] },
);

createServer(createApp(provider, appUrl)).listen(port, '127.0.0.1', () => {
  console.log(`The example app is running at ${appUrl.origin}`);
});
