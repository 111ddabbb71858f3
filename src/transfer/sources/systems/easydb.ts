import { primaryEmail, type Email } from '../../../accounts/emails/emails.ts';
import type { UserType } from '../../../accounts/user.ts';
import type { ImportedUser } from '../../imported-user.ts';
import { Skip, type Row } from '../row.ts';
import type { Source } from '../source.ts';
import { describedHash, type Password } from '../values/credentials.ts';
import { fieldsOf, isFields, listOf, textOf, translatedText } from '../values/shapes.ts';

/** Portico's guests can sign in, so a share link becomes a mere record. */
const TYPES = new Map<string, UserType>([
  ['easydb', 'internal'],
  ['system', 'internal'],
  ['sso', 'internal'],
  ['easydb_self_register', 'external'],
  ['email', 'virtual'],
  ['collection', 'virtual'],
]);

export const easydb: Source = {
  name: 'easydb',
  tables: [''],
  pageSize: 1000,
  withoutHashes:
    'easydb omits them without notice unless the server has server.api.user.include_password set and the ' +
    'request has include_password=true.',
  recognises: ({ fields }) => isFields(fields.user) && ('_basetype' in fields || '_id' in fields.user),
  open: () => ({ read: userOf }),
};

function userOf(outer: Row): ImportedUser {
  const row = outer.part(outer.take('user'));
  const kind = textOf(row.fields.type) ?? 'easydb';
  if (kind === 'anonymous') throw new Skip('an anonymous visitor, not an account');
  const type = kind.startsWith('custom-') ? 'internal' : TYPES.get(kind);
  if (!type) throw new Skip('type is not one that easydb documents');

  const street = [row.text('street'), row.text('house_number')].filter(Boolean).join(' ') || undefined;
  const address = {
    street_address: street,
    postal_code: row.text('postal_code'),
    locality: row.text('town'),
    region: row.text('state'),
    country: row.text('country'),
  };
  const ownerId = fieldsOf(fieldsOf(outer.take('_owner')).user)['_id'];
  outer.drop('_basetype', '_has_acl');
  row.drop('_version', '_generated_displayname');
  return {
    sourceId: row.required('_id'),
    type,
    login: row.text('login'),
    reference: row.text('reference'),
    shortname: row.text('shortname'),
    emails: emailsOf(outer, row.text('_primary_email')),
    givenName: row.text('first_name'),
    familyName: row.text('last_name'),
    displayName: row.text('displayname'),
    phone: row.text('phone'),
    company: row.text('company'),
    department: row.text('department'),
    address: Object.values(address).some(Boolean) ? address : undefined,
    notes: row.text('remarks'),
    locale: row.text('frontend_language'),
    prefs: row.object('frontend_prefs'),
    password: passwordOf(outer),
    passwordMustChange: row.restriction('require_password_change'),
    passwordSignInDisabled: kind === 'sso',
    disabled: row.restriction('login_disabled'),
    validFrom: row.limit('login_valid_from'),
    validTo: row.limit('login_valid_to'),
    admin: Boolean(fieldsOf(outer.fields['_system_rights'])['system.root']),
    groups: listOf(outer.take('_groups')).flatMap((entry) => {
      const group = fieldsOf(fieldsOf(entry).group);
      return textOf(group.name) ?? translatedText(group['_displayname'] ?? group.displayname) ?? [];
    }),
    createdAt: row.time('created_timestamp'),
    updatedAt: row.time('last_updated_timestamp'),
    attributes: { ...outer.rest(), ...row.rest(), ...(textOf(ownerId) && { owner_id: ownerId }) },
  };
}

function emailsOf(outer: Row, primary: string | undefined): Email[] {
  if (!outer.has('_emails')) return primary ? [{ ...primaryEmail(primary, false), forSignIn: false }] : [];
  return listOf(outer.take('_emails')).flatMap((entry) => {
    const email = outer.part(entry);
    const address = email.text('email');
    if (!address) return [];
    const verified = !email.restriction('needs_confirmation');
    const isPrimary = email.flag('is_primary') || address === primary;
    return {
      address,
      verified,
      // A primary address would work as a login even before it is confirmed.
      forSignIn: email.flag('use_for_login') && (verified || !isPrimary),
      forMail: email.flag('use_for_email'),
      isPrimary,
      intendedPrimary: email.flag('intended_primary'),
    };
  });
}

function passwordOf(row: Row): Password | undefined {
  const hash = row.text('_password_insecure_hash');
  const method = row.text('_password_insecure_hash_method');
  const salt = row.text('_password_insecure_hash_salt');
  if (hash === undefined) return undefined;
  if (method === 'md5') return { format: 'md5-hex', hash };
  if (method === 'sha-512' && !hash.startsWith('$')) return { format: 'easydb-sha512', hash, params: { salt } };
  return describedHash(hash);
}
