import { sendCode } from '../../src/credentials/factors/sent-codes.ts';
import { contentOf, readOutbox } from '../../src/outbox/outbox.ts';
import { createLink, linkUrl } from '../../src/sessions/one-time-links.ts';
import { resetBudgets } from '../../src/storage/budgets.ts';
import { execute } from '../../src/storage/statements.ts';
import { API, CLIENTS } from '../support/portico.ts';
import { submitPasskey } from '../support/software-passkey.ts';
import { exchangeKey, OFFLINE, outcome, TRADER } from './tokens.ts';

/** The login of the account that the client `service` acts as. */
export const SUBJECT = 'subject';

export const ADDRESS = 'subject@example.com';

export const SETTINGS = {
  clients: [CLIENTS.spa, { ...CLIENTS.service, application_user: SUBJECT }, CLIENTS.api, TRADER],
  resources: [
    { identifier: API, scopes: ['read'], clients: ['spa', 'service', 'trader'], introspection_clients: ['api'] },
  ],
  passwords: { failure_delay: '0s', argon2_memory_mib: 8, argon2_passes: 1 },
  sign_in: { mail_code: true },
};

const PEOPLE = ['internal', 'external', 'guest'];
const SERVICES = ['application'];
const KEY_OWNERS = [...PEOPLE, ...SERVICES];
const FOR_API = { scope: 'read', resource: API };

const signIn = ({ portico, user, browser }, params) => portico.app('spa').signIn(user, { browser, ...params });
const personToken = (params) => async (scene) => (await signIn(scene, params)).access_token;
const refreshToken = async (scene) => (await signIn(scene, OFFLINE)).refresh_token;
const serviceToken =
  (params) =>
  async ({ portico }) =>
    (await portico.app('service').clientCredentials(params)).body.access_token;
const key = ({ portico, user }) => portico.keyFor(user, ['account', 'read']);
const tradedToken = (params) => async (scene) =>
  (await exchangeKey(scene.portico, await key(scene), params)).body.access_token;

const endOf = (page) => (page.params.code ? 'ok' : `${page.name} ${page.status}`);

async function signedInBrowser({ portico, user }) {
  const browser = portico.browser();
  await portico.app('spa').code(user, { browser });
  return browser;
}

/** Taken straight from the outbox: the many tries would pass the hourly cap, and each would wait for delivery. */
function mailedCode({ portico, user }, binding) {
  return portico.db.write(async (tx) => {
    await resetBudgets(tx, 'send:');
    await execute(tx, 'DELETE FROM outbox WHERE user_id = ?', [user.id]);
    await sendCode(tx, portico.core.settings, { purpose: 'sign_in_code', user, to: ADDRESS, binding });
    const [row] = await readOutbox(tx, 'WHERE user_id = ?', [user.id]);
    await execute(tx, 'DELETE FROM outbox WHERE id = ?', [row.id]);
    return contentOf(tx.vault, row).code;
  });
}

const introspectedBy = (client) => ({
  async use({ portico }, token) {
    const { active, error } = await portico.app(client).introspect(token);
    return error ?? (active ? 'ok' : 'inactive');
  },
  refusal: 'inactive',
});

const onTheApi = {
  async use({ portico }, bearer) {
    const { status } = await portico.api(bearer).send('GET', '/me');
    return status === 200 ? 'ok' : status;
  },
  refusal: 401,
};

/**
 * Every way in; a new one is a new row. `types` may use it. `obtain` gets what it takes, while the account may act,
 * and anew for each try if it is `singleUse`. `use` answers 'ok' or the `refusal`. A way that has nothing to obtain
 * proves who it is from scratch. `guessable` ones are stopped by a lock.
 */
export const WAYS_IN = {
  password: {
    types: PEOPLE,
    guessable: true,
    use: async ({ portico, user }) => endOf(await portico.app('spa').authorize(user)),
    refusal: 'sign-in 400',
  },
  passkey: {
    types: PEOPLE,
    async use({ portico, passkey }) {
      const browser = portico.browser();
      return endOf(await submitPasskey(browser, passkey.get(await browser.open(portico.app('spa').authorizeUrl()))));
    },
    refusal: 'sign-in 400',
  },
  upstream: {
    types: PEOPLE,
    use({ portico, upstream }) {
      upstream.next({ sub: SUBJECT });
      return upstream.signIn(portico.app('spa')).then(endOf);
    },
    refusal: 'upstream_refused 403',
  },
  'mailed sign-in code': {
    types: PEOPLE,
    singleUse: true,
    async obtain(scene) {
      const browser = scene.portico.browser();
      const { url } = await browser.open(scene.portico.app('spa').authorizeUrl());
      return { browser, code: await mailedCode(scene, url.pathname.split('/').at(-1)) };
    },
    use: async (_scene, { browser, code }) =>
      endOf(await browser.submit({ step: 'mail-code', username: SUBJECT, code })),
    refusal: 'mail-code 400',
  },
  'reset link': {
    types: PEOPLE,
    async obtain({ portico, user }) {
      const link = { userId: user.id, details: { address: ADDRESS } };
      const browser = portico.browser();
      const secret = await portico.db.write((tx) => createLink(tx, 'reset', 3_600_000, link));
      return { browser, form: await browser.open(linkUrl(portico.issuer, 'reset', secret)) };
    },
    // A password that was accepted would end all the other ways. Only a link that is good gets as far as judging it.
    async use(_scene, { browser, form }) {
      const page = await browser.submit({ password: 'short' }, form);
      return page.notice?.includes('characters') ? 'ok' : page.name;
    },
    refusal: 'link_spent',
  },
  'account page': {
    types: PEOPLE,
    obtain: signedInBrowser,
    async use(_scene, browser) {
      const response = await browser.request('/account/emails');
      return (await response.text()).includes(ADDRESS) ? 'ok' : response.status;
    },
    refusal: 303,
  },
  session: {
    types: PEOPLE,
    obtain: signedInBrowser,
    async use({ portico }, browser) {
      const { params } = await browser.open(portico.app('spa').authorizeUrl({ prompt: 'none' }));
      return params.code ? 'ok' : params.error;
    },
    refusal: 'login_required',
  },
  code: {
    types: PEOPLE,
    singleUse: true,
    async obtain({ portico, user, browser }) {
      const app = portico.app('spa');
      return { app, code: await app.code(user, { ...OFFLINE, browser }) };
    },
    use: async (_scene, { app, code }) => outcome(await app.exchange(code)),
    refusal: 'invalid_grant',
  },
  refresh: {
    types: PEOPLE,
    singleUse: true,
    obtain: refreshToken,
    use: async ({ portico }, token) => outcome(await portico.app('spa').refresh(token)),
    refusal: 'invalid_grant',
  },
  userinfo: {
    types: PEOPLE,
    obtain: personToken(OFFLINE),
    use: async ({ portico }, token) => outcome(await portico.app('spa').userinfo(token)),
    refusal: 'invalid_token',
  },
  'access token, introspected': { types: PEOPLE, obtain: personToken(OFFLINE), ...introspectedBy('spa') },
  'refresh token, introspected': { types: PEOPLE, obtain: refreshToken, ...introspectedBy('spa') },
  'JWT, introspected': { types: PEOPLE, obtain: personToken(FOR_API), ...introspectedBy('api') },
  'access token on the API': { types: PEOPLE, obtain: personToken({ scope: 'account offline_access' }), ...onTheApi },

  'client credentials': {
    types: SERVICES,
    use: async ({ portico }) => outcome(await portico.app('service').clientCredentials()),
    refusal: 'invalid_client',
  },
  'service token, introspected': {
    types: SERVICES,
    obtain: serviceToken({}),
    // While its user may not act, the client cannot even ask.
    use: async (scene, token) =>
      (await introspectedBy('service').use(scene, token)).replace('invalid_client', 'inactive'),
    refusal: 'inactive',
  },
  'service JWT, introspected': { types: SERVICES, obtain: serviceToken(FOR_API), ...introspectedBy('api') },
  'service token on the API': { types: SERVICES, obtain: serviceToken({ scope: 'account' }), ...onTheApi },

  'key on the API': { types: KEY_OWNERS, obtain: key, ...onTheApi },
  'key, introspected': { types: KEY_OWNERS, obtain: key, ...introspectedBy('api') },
  'key exchange': {
    types: KEY_OWNERS,
    obtain: key,
    use: async ({ portico }, secret) => outcome(await exchangeKey(portico, secret)),
    refusal: 'invalid_request',
  },
  'exchanged token on the API': { types: KEY_OWNERS, obtain: tradedToken({}), ...onTheApi },
  'exchanged token, introspected': { types: KEY_OWNERS, obtain: tradedToken({}), ...introspectedBy('trader') },
  'exchanged JWT, introspected': { types: KEY_OWNERS, obtain: tradedToken(FOR_API), ...introspectedBy('api') },
};
