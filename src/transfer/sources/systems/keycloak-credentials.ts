import type { ImportedUser } from '../../imported-user.ts';
import type { Row } from '../row.ts';
import { describedHash, tidyBase32, toBase32, unknownHash, type Password } from '../values/credentials.ts';
import { fieldsOf, listOf, textOf, unpacked, type Fields } from '../values/shapes.ts';

export function credentialsOf(row: Row): Partial<ImportedUser> {
  const user: Partial<ImportedUser> = {};
  for (const credential of listOf(row.take('credentials')).map(fieldsOf)) {
    // Old releases have the same values directly in the credential.
    const secret = credential.secretData ? fieldsOf(unpacked(credential.secretData)) : credential;
    const data = credential.credentialData ? fieldsOf(unpacked(credential.credentialData)) : credential;
    const value = textOf(secret.hashedSaltedValue ?? secret.value);
    const { type } = credential;

    if (type === 'password') {
      const inClear = secret === credential && !credential.hashedSaltedValue && !credential.algorithm;
      if (value) user.password = inClear ? { format: 'plaintext', hash: value } : passwordOf(value, secret.salt, data);
      else row.notes.push('its password credential holds no hash');
      user.passwordChangedAt = row.part(credential).time('createdDate');
      user.passwordMustChange = credential.temporary === true;
    } else if (type === 'webauthn-passwordless') row.notes.push('a passkey was left out');
    else if (type !== 'password-history') {
      // Whatever else it is, it guarded the account.
      user.twoFactor = true;
      const isTotp = type === 'totp' || (type === 'otp' && (data.subType ?? 'totp') === 'totp');
      if (isTotp && value) (user.totp ??= []).push(totpOf(value, data));
      else row.notes.push('a security key, counter-based code or other second factor was left out');
    }
  }
  return user;
}

function totpOf(value: string, data: Fields): NonNullable<ImportedUser['totp']>[number] {
  return {
    secret: data.secretEncoding === 'BASE32' ? tidyBase32(value) : toBase32(Buffer.from(value)),
    digits: Number(data.digits ?? 6),
    period: Number(data.period ?? 30),
    algorithm: (textOf(data.algorithm) ?? 'sha1').toLowerCase().replace('hmac', ''),
  };
}

function passwordOf(hash: string, salt: unknown, data: Fields): Password {
  const algorithm = textOf(data.algorithm) ?? '';
  const common = { algorithm, hashIterations: Number(data.hashIterations), salt };
  if (algorithm.startsWith('pbkdf2')) return { format: 'keycloak-pbkdf2', hash, params: common };
  if (algorithm !== 'argon2') return algorithm === 'bcrypt' ? describedHash(hash) : unknownHash(hash);

  const extra = (name: string): string | undefined => textOf(listOf(fieldsOf(data.additionalParameters)[name])[0]);
  const params = {
    ...common,
    hashLength: Number(extra('hashLength') ?? 32),
    memory: Number(extra('memory') ?? 7168),
    type: extra('type') ?? 'id',
    version: extra('version') ?? '1.3',
    parallelism: Number(extra('parallelism') ?? 1),
  };
  return { format: 'keycloak-argon2', hash, params };
}
