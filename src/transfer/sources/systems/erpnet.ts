import type { UserType } from '../../../accounts/user.ts';
import type { ImportedUser } from '../../imported-user.ts';
import { Skip, type Row } from '../row.ts';
import type { Source, SourceContext } from '../source.ts';
import { tidyBase32, unknownHash, type Password } from '../values/credentials.ts';
import { lockUntil } from '../values/lock.ts';
import { fieldsOf, listOf, textOf, translatedText, unpacked } from '../values/shapes.ts';

const TYPES = new Map<string, UserType>([
  ['InternalUser', 'internal'],
  ['INT', 'internal'],
  ['ExternalCommunityUser', 'external'],
  ['EXT', 'external'],
  ['SystemUserNoLogin', 'system'],
  ['SYS', 'system'],
  ['ApplicationUserNoLogin', 'application'],
  ['APP', 'application'],
]);
const NO_LOGIN = /NoLogin$|^(?:VIR|INI|INE)$/;
const GUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/i;

export const erpnet: Source = {
  name: 'erpnet',
  tables: ['value'],
  withoutHashes: 'Select Password and PasswordFormat; the API may withhold them.',
  recognises: ({ fields }) =>
    String(fields['@odata.id']).includes('Systems_Security_Users(') ||
    ('Login' in fields && 'UserType' in fields && ('PasswordFormat' in fields || 'EmailConfirmed' in fields)),
  open: (context) => ({ read: (row) => userOf(row, context) }),
};

function userOf(row: Row, context: SourceContext): ImportedUser {
  const link = row.text('@odata.id') ?? '';
  const sourceId = (row.text('Id') ?? GUID.exec(link)?.[0])?.toLowerCase();
  if (!sourceId) throw new Skip('it has neither Id nor @odata.id');
  for (const name of ['Groups', 'ProviderLogins', 'ProviderTokens', 'Domain', 'TwoFactorEnabled', 'LockoutEndUtc']) {
    if (!row.has(name)) context.warn(`The export lacks ${name}. Add it to $expand or $select to carry it over.`);
  }

  const name = unpacked(row.take('Name'));
  const domain = row.part(row.take('Domain'));
  const domainName = translatedText(domain.take('Name'));
  const localPasswords = !domain.has('AllowLocalAccounts') || domain.state('AllowLocalAccounts');
  if (listOf(row.take('AccessKeys')).length > 0) context.warn('Left out AccessKeys, which are record permissions.');
  return {
    sourceId,
    type: typeOf(row),
    login: row.text('Login'),
    emails: row.emails('Email', row.flag('EmailConfirmed')),
    phone: row.text('PhoneNumber'),
    phoneVerified: row.flag('PhoneNumberConfirmed'),
    displayName: translatedText(name),
    names: Object.fromEntries(
      Object.entries(fieldsOf(name))
        .filter(([, text]) => textOf(text))
        .map(([language, text]) => [language.toLowerCase(), { name: String(text) }]),
    ),
    locale: row.text('DefaultLanguage') ?? row.text('DefaultCulture'),
    notes: row.text('Notes'),
    password: passwordOf(row, context),
    disabled: !row.state('Active'),
    ...lockUntil(row, 'LockoutEndUtc'),
    failedAttempts: row.count('AccessFailedCount'),
    admin: row.flag('IsAdmin'),
    ...factorsOf(row, context),
    domain: domainName === undefined ? undefined : { name: domainName, localPasswords },
    groups: listOf(row.take('Groups')).flatMap((entry) => {
      const group = translatedText(fieldsOf(fieldsOf(entry).Group).Name);
      if (!group) context.warn('Groups came without their names. Expand them with Groups($expand=Group).');
      return group ?? [];
    }),
    providerLogins: listOf(row.take('ProviderLogins')).flatMap((entry) => {
      const upstream = textOf(fieldsOf(entry).ProviderName)?.toLowerCase();
      const subject = textOf(fieldsOf(entry).ProviderKey);
      return upstream && subject ? { upstream, subject } : [];
    }),
    createdAt: row.time('CreationTimeUtc'),
    attributes: row.rest(),
  };
}

function typeOf(row: Row): UserType {
  const kind = row.required('UserType');
  const type = TYPES.get(kind) ?? (NO_LOGIN.test(kind) ? 'virtual' : undefined);
  if (!type) throw new Skip('UserType is not one that ERP.net documents');
  return type;
}

function passwordOf(row: Row, { warn }: SourceContext): Password | undefined {
  const hash = row.text('Password');
  const format = row.text('PasswordFormat');
  if (hash === undefined) return undefined;
  if (format === 'MD5') {
    warn(
      "ERP.net does not document its MD5 format, so Portico's reading is a guess. Check a known password with --try.",
    );
    return { format: 'erpnet-md5', hash };
  }
  if (format !== undefined && format !== 'AspNetCoreV3' && format !== 'AN3') return unknownHash(hash);
  // The first byte gives the version, whatever the label says.
  const version = Buffer.from(hash.slice(0, 4), 'base64')[0];
  if (version === 0) return { format: 'aspnet-v2', hash };
  return version === 1 ? { format: 'aspnet-v3', hash } : unknownHash(hash);
}

function factorsOf(row: Row, { warn }: SourceContext): Partial<ImportedUser> {
  const tokens = new Map<unknown, string | undefined>();
  for (const { TokenName, TokenValue } of listOf(row.take('ProviderTokens')).map(fieldsOf)) {
    if (TokenName === 'AuthenticatorKey' || TokenName === 'RecoveryCodes') tokens.set(TokenName, textOf(TokenValue));
    else warn('Left out ProviderTokens other than authenticator keys and recovery codes.');
  }
  const secret = tokens.get('AuthenticatorKey');
  if (!row.restriction('TwoFactorEnabled')) {
    if (secret) row.notes.push('an authenticator key that was never switched on was left out');
    return {};
  }
  return {
    twoFactor: true,
    totp: secret ? [{ secret: tidyBase32(secret) }] : [],
    recoveryCodes: tokens.get('RecoveryCodes')?.split(';').filter(Boolean),
  };
}
