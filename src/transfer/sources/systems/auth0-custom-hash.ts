import { describedHash, plainDigest, unknownHash, type Password } from '../values/credentials.ts';
import { fieldsOf, textOf, type Fields } from '../values/shapes.ts';

const DIGESTS = ['md5', 'sha1', 'sha256', 'sha512'];
const PBKDF2 = /^\$pbkdf2-(sha1|sha256|sha512)\$i=(\d+)(?:,l=\d+)?\$([^$]+)\$([^$]+)$/;

/** Restates Auth0's `custom_password_hash` in a format that computes the same thing, where there is one. */
export function customHash(custom: Fields): Password {
  const hash = textOf(fieldsOf(custom.hash).value) ?? '';
  const algorithm = textOf(custom.algorithm) ?? '';
  const salt = bytesOf(custom.salt, 'utf8');
  if (!['utf8', 'ascii'].includes(textOf(fieldsOf(custom.password).encoding) ?? 'utf8')) return unknownHash(hash);

  if (algorithm === 'pbkdf2') return pbkdf2(hash);
  if (['bcrypt', 'argon2', 'ldap'].includes(algorithm))
    return salt.length > 0 ? unknownHash(hash) : describedHash(hash);

  const key = bytesOf(custom.hash, 'hex');
  const hex = key.toString('hex');
  if (DIGESTS.includes(algorithm) && salt.length === 0) return plainDigest(algorithm, hex);
  const isSuffix = fieldsOf(custom.salt).position === 'suffix';
  if (algorithm === 'sha1' && isSuffix && key.length === 20) {
    return { format: 'ldap-ssha', hash: `{SSHA}${Buffer.concat([key, salt]).toString('base64')}` };
  }

  const saltText = salt.toString();
  if (!Buffer.from(saltText).equals(salt)) return unknownHash(hash);
  if (algorithm === 'scrypt') {
    const { cost: costCpu = 16_384, blockSize: costMemory = 8, parallelization: costParallel = 1 } = custom;
    const params = { salt: saltText, costCpu, costMemory, costParallel, length: key.length };
    return { format: 'appwrite-scrypt', hash: hex, params };
  }
  if ((algorithm === 'md5' || algorithm === 'sha1') && !isSuffix && !saltText.includes('$')) {
    return { format: `django-${algorithm}`, hash: `${algorithm}$${saltText}$${hex}` };
  }
  return unknownHash(hash);
}

function bytesOf(part: unknown, usual: BufferEncoding): Buffer {
  const { value, encoding } = fieldsOf(part);
  return Buffer.from(textOf(value) ?? '', encoding === 'hex' || encoding === 'base64' ? encoding : usual);
}

function pbkdf2(hash: string): Password {
  const [, digest, rounds, ...encoded] = PBKDF2.exec(hash) ?? [];
  const [salt, key] = encoded.map((unpadded) => Buffer.from(unpadded, 'base64').toString('base64'));
  if (!key) return unknownHash(hash);
  const algorithm = digest === 'sha1' ? 'pbkdf2' : `pbkdf2-${digest}`;
  return { format: 'keycloak-pbkdf2', hash: key, params: { algorithm, hashIterations: Number(rounds), salt } };
}
