import { PorticoError } from '../../../config/errors.ts';
import type { ImportedUser } from '../../imported-user.ts';
import { DOCUMENT } from '../../read/input.ts';
import type { Row } from '../row.ts';
import type { Source } from '../source.ts';
import { fieldsOf, listOf, textOf, textsOf, type Fields } from '../values/shapes.ts';
import { credentialsOf } from './keycloak-credentials.ts';

const TELLING = ['createdTimestamp', 'requiredActions', 'realmRoles', 'disableableCredentialTypes'];

export const keycloak: Source = {
  name: 'keycloak',
  tables: ['users'],
  withoutHashes: 'Only the command-line export, kc.sh export, includes them.',
  recognises: ({ fields }) =>
    'username' in fields &&
    (TELLING.some((name) => name in fields) || ('enabled' in fields && Array.isArray(fields.credentials))),

  open({ warn }) {
    const realm: Fields = {};
    return {
      firstPass: {
        tables: [DOCUMENT, 'federatedUsers'],
        take({ table, fields }) {
          if (table === 'federatedUsers') return warn('Left out federatedUsers, whose accounts live in a directory.');
          if (realm.realm && fields.realm && realm.realm !== fields.realm) {
            throw new PorticoError('invalid_input', 'The files are from several realms. Import each realm by itself.');
          }
          for (const name of ['realm', 'loginWithEmailAllowed']) realm[name] ??= fields[name];
          if (fields.enabled === false) warn('The realm is disabled. Its users arrive in their own states.');
        },
      },
      read: (row) => userOf(row, realm),
    };
  },
};

function userOf(row: Row, realm: Fields): ImportedUser {
  const login = row.required('username');
  const custom = row.part(withSingleValues(fieldsOf(row.take('attributes'))));
  const actions = textsOf(row.fields.requiredActions);
  const credentials = credentialsOf(row);
  const emails = row.emails('email', row.flag('emailVerified'));
  for (const email of emails) email.forSignIn = realm.loginWithEmailAllowed !== false;
  if (row.fields.federationLink && !credentials.password) row.notes.push('its password is kept in a directory');
  if (actions.includes('CONFIGURE_TOTP')) row.notes.push('the demand to set up an authenticator was not carried over');
  row.drop('disableableCredentialTypes', 'notBefore');
  return {
    sourceId: row.text('id') ?? login,
    type: row.fields.serviceAccountClientId ? 'application' : 'internal',
    login,
    emails,
    givenName: row.text('firstName'),
    familyName: row.text('lastName'),
    locale: custom.text('locale'),
    picture: custom.text('picture'),
    phone: custom.text('phoneNumber'),
    ...credentials,
    twoFactor: row.restriction('totp') || credentials.twoFactor,
    passwordMustChange: actions.includes('UPDATE_PASSWORD') || credentials.passwordMustChange,
    disabled: !row.state('enabled'),
    admin:
      textsOf(fieldsOf(row.fields.clientRoles)['realm-management']).includes('realm-admin') ||
      (realm.realm === 'master' && textsOf(row.fields.realmRoles).includes('admin')),
    groups: textsOf(row.take('groups')).map((path) => path.replace(/^\//, '')),
    providerLogins: listOf(row.take('federatedIdentities')).flatMap((entry) => {
      const upstream = textOf(fieldsOf(entry).identityProvider);
      const subject = textOf(fieldsOf(entry).userId);
      return upstream && subject ? { upstream, subject } : [];
    }),
    createdAt: row.time('createdTimestamp'),
    attributes: { ...custom.rest(), ...row.rest() },
  };
}

/** Keycloak makes every attribute a list. */
function withSingleValues(attributes: Fields): Fields {
  const entries = Object.entries(attributes);
  return Object.fromEntries(
    entries.map(([name, value]) => [name, listOf(value).length === 1 ? listOf(value)[0] : value]),
  );
}
