import { primaryEmail } from '../../../accounts/emails/emails.ts';
import type { ImportedUser } from '../../imported-user.ts';
import { Skip, type Row } from '../row.ts';
import type { Source, SourceContext } from '../source.ts';
import { describedHash, tidyBase32 } from '../values/credentials.ts';
import { fieldsOf, isFields, listOf, textOf } from '../values/shapes.ts';
import { customHash } from './auth0-custom-hash.ts';

const TELLING = ['custom_password_hash', 'mfa_factors', 'app_metadata', 'user_metadata', '_tmp_is_unique', 'alt_id'];
const BULK_FIELDS = new Set(
  'email email_verified user_id username given_name family_name name nickname picture blocked password_hash'.split(' '),
);

export const auth0: Source = {
  name: 'auth0',
  tables: [''],
  withoutHashes: 'Auth0 hands them out only through a support request.',
  recognises({ fields, table }) {
    if (table !== '') return false;
    if (isFields(fields['_id'])) return 'connection' in fields || 'tenant' in fields || 'identifiers' in fields;
    // Other systems' tables borrow Auth0's metadata columns, with states of their own beside them.
    if ('id' in fields) return false;
    if (TELLING.some((name) => name in fields) || String(fields.user_id).startsWith('auth0|')) return true;
    return typeof fields.email_verified === 'boolean' && Object.keys(fields).every((name) => BULK_FIELDS.has(name));
  },
  open: (context) => ({ read: (row) => userOf(row, context) }),
};

function userOf(row: Row, { warn }: SourceContext): ImportedUser {
  const objectId = row.take('_id');
  if (objectId !== undefined) {
    warn(
      "Auth0's hash export does not show second factors, and may not show who is blocked. Merge blocked and " +
        'multifactor in from a profile export, or these users can sign in with the password alone.',
    );
  }
  const identifiers = listOf(row.take('identifiers')).map(fieldsOf);
  const identifier = (type: string): Row => row.part(identifiers.find((entry) => entry.type === type));
  const [email, phone] = [identifier('email'), identifier('phone_number')];
  const address = row.text('email') ?? email.text('value');
  const verified = row.has('email_verified')
    ? row.flag('email_verified')
    : address === email.text('value') && email.flag('verified');
  const login = row.text('username') ?? identifier('username').text('value');

  const id = row.text('alt_id') ?? row.text('user_id') ?? textOf(fieldsOf(objectId).$oid ?? objectId);
  const sourceId = id === undefined ? (address ?? login)?.toLowerCase() : id.includes('|') ? id : `auth0|${id}`;
  if (!sourceId) throw new Skip('it has no id, email or username');

  const hash = row.text('passwordHash') ?? row.text('password_hash');
  const custom = row.take('custom_password_hash');
  const factors = listOf(row.take('mfa_factors')).map(fieldsOf);
  row.drop('_tmp_is_unique');
  return {
    sourceId,
    login,
    emails: address ? [primaryEmail(address, verified)] : [],
    phone:
      row.text('phone_number') ??
      phone.text('value') ??
      factors.map((factor) => textOf(fieldsOf(factor.phone).value)).find(Boolean),
    phoneVerified: row.flag('phone_verified') || phone.flag('verified'),
    givenName: row.text('given_name'),
    familyName: row.text('family_name'),
    displayName: row.text('name'),
    picture: row.text('picture'),
    password: hash ? describedHash(hash) : isFields(custom) ? customHash(custom) : undefined,
    passwordChangedAt: row.time('password_set_date'),
    disabled: row.restriction('blocked'),
    twoFactor: listOf(row.take('multifactor')).length > 0 || factors.length > 0,
    totp: factors.flatMap((factor) => {
      const secret = textOf(fieldsOf(factor.totp).secret);
      return secret ? { secret: tidyBase32(secret) } : [];
    }),
    providerLogins: listOf(row.take('identities')).flatMap((entry) => {
      const upstream = textOf(fieldsOf(entry).provider)?.replace(/-oauth2$/, '');
      const subject = textOf(fieldsOf(entry).user_id);
      return upstream && upstream !== 'auth0' && subject ? { upstream, subject } : [];
    }),
    prefs: row.object('user_metadata'),
    createdAt: row.time('created_at'),
    updatedAt: row.time('updated_at'),
    lastSignInAt: row.time('last_login'),
    attributes: row.rest(),
  };
}
