import { enterPassword, reaches, signInAndAllow, submit } from '../support/chromium.ts';
import { clientOn, received } from '../support/other-site.ts';
import { API } from '../support/portico.ts';

const LONG_WORD = 'Kraftfahrzeughaftpflichtversicherungsverwaltung';

/** Who and what the pages name: ordinary, and as awkward as the settings allow. */
export const CASTS = [
  { title: 'in English', locale: 'en', app: 'Shop', api: 'Orders', branding: {}, domain: 'example.com' },
  {
    title: 'in German, with long names and a pale brand colour',
    locale: 'de',
    app: `${LONG_WORD} für den Außendienst <Süd>`,
    api: `${LONG_WORD}sschnittstelle`,
    branding: { name: `Anmeldedienst der ${LONG_WORD}`, color: '#ffd84d' },
    domain: `${LONG_WORD.toLowerCase()}.example.com`,
    displayName: `Testperson ${LONG_WORD}`,
  },
];

export function settingsFor(cast, site) {
  const client = clientOn(site, {
    client_name: cast.app,
    grant_types: ['authorization_code', 'refresh_token'],
    policy_uri: `${site.origin}/privacy`,
    tos_uri: `${site.origin}/terms`,
  });
  const resource = { identifier: API, name: cast.api, scopes: ['read', 'write'], clients: ['shop'] };
  const limited = { ...client, client_id: 'limited', allowed_groups: ['staff'] };
  return {
    branding: cast.branding,
    clients: [client, limited],
    resources: [resource],
    sessions: { when_full: 'refuse' },
  };
}

let users = 0;

function addUser({ portico, cast }, fields = {}) {
  const login = `person${++users}`;
  return portico.addUser({ login, email: `${login}@${cast.domain}`, displayName: cast.displayName, ...fields });
}

const authorize = ({ page, portico }, params?) => page.goto(portico.app().authorizeUrl(params));
const open = ({ page, portico }, path) => page.goto(portico.issuer + path);

async function afterPassword(scene, fields, params?) {
  await authorize(scene, params);
  await enterPassword(scene.page, await addUser(scene, fields));
}

async function signedInAt(scene, path) {
  await authorize(scene);
  await signInAndAllow(scene.page, await addUser(scene));
  await received(scene.page);
  await open(scene, path);
}

async function sendSetup({ page, portico }, login, password) {
  await page.goto(portico.server.setupUrl);
  await page.fill('#login', login);
  await page.fill('#password', password);
  await submit(page);
}

/**
 * Every hosted page, and how a person gets there; `reach` takes `{ page, portico, cast }`. A new page is a new row.
 * Rows run in order on one server, so those that use up the set-up link or change the settings come last.
 */
export const HOSTED_PAGES = [
  { name: 'sign-in', reach: (scene) => authorize(scene) },
  {
    name: 'sign-in',
    state: 'refused',
    status: 400,
    async reach(scene) {
      await authorize(scene);
      await enterPassword(scene.page, { login: `nobody@${scene.cast.domain}`, password: 'not the password' });
      await scene.page.getByRole('alert').waitFor();
    },
  },
  { name: 'new-password', reach: (scene) => afterPassword(scene, { passwordMustChange: true }) },
  {
    name: 'new-password',
    state: 'refused',
    status: 400,
    async reach(scene) {
      await afterPassword(scene, { passwordMustChange: true, password: 'the old password' });
      await reaches(scene.page, 'new-password');
      await scene.page.fill('#password', 'the old password');
      await submit(scene.page);
      await scene.page.getByRole('alert').waitFor();
    },
  },
  {
    name: 'consent',
    reach: (scene) => afterPassword(scene, {}, { scope: 'openid profile email offline_access read', resource: API }),
  },
  { name: 'not-admitted', status: 403, reach: (scene) => afterPassword(scene, {}, { client_id: 'limited' }) },
  {
    name: 'session_limit',
    status: 403,
    async reach(scene) {
      const user = await addUser(scene, { sessionLimit: 1 });
      await scene.portico.app().code(user);
      await authorize(scene);
      await enterPassword(scene.page, user);
    },
  },
  { name: 'sign-out', reach: (scene) => signedInAt(scene, '/oauth/logout') },
  {
    name: 'signed_out',
    async reach(scene) {
      await signedInAt(scene, '/oauth/logout');
      await submit(scene.page);
    },
  },
  {
    name: 'forward',
    async reach(scene) {
      // With its script emptied the page stays, as it does without JavaScript, and axe can still run.
      await scene.page.route(/forward\.js/, (route) => route.fulfill({ contentType: 'text/javascript' }), { times: 1 });
      await open(scene, '/oauth/logout');
    },
  },
  { name: 'home', reach: (scene) => open(scene, '/') },
  { name: 'home', state: 'signed in', reach: (scene) => signedInAt(scene, '/') },
  {
    name: 'expired',
    status: 400,
    async reach(scene) {
      await authorize(scene);
      await scene.page.context().clearCookies();
      await scene.page.reload();
    },
  },
  { name: 'unknown_app', status: 400, reach: (scene) => authorize(scene, { client_id: 'nobody' }) },
  {
    name: 'wrong_redirect',
    status: 400,
    reach: (scene) => authorize(scene, { redirect_uri: `https://${scene.cast.domain}/callback` }),
  },
  { name: 'bad_app_request', status: 400, reach: (scene) => authorize(scene, { client_id: undefined }) },
  { name: 'sign_out_failed', status: 400, reach: (scene) => open(scene, '/oauth/logout?id_token_hint=nonsense') },
  { name: 'bad_request', status: 400, reach: (scene) => open(scene, '/?name=%00') },
  { name: 'not_found', status: 404, reach: (scene) => open(scene, '/nowhere') },
  { name: 'setup', reach: ({ page, portico }) => page.goto(portico.server.setupUrl) },
  {
    name: 'setup',
    state: 'refused',
    status: 400,
    async reach(scene) {
      await sendSetup(scene, 'administrator', 'administrator');
      await scene.page.getByRole('alert').waitFor();
    },
  },
  { name: 'setup_spent', status: 410, reach: (scene) => open(scene, '/setup?token=used') },
  { name: 'setup-done', reach: (scene) => sendSetup(scene, `admin@${scene.cast.domain}`, 'four unrelated words') },
  {
    name: 'too_many_requests',
    status: 429,
    async reach(scene) {
      await scene.portico.restart({ rate_limit: { page_requests: 1, window: '1h' } });
      await authorize(scene);
      await authorize(scene);
    },
  },
];
