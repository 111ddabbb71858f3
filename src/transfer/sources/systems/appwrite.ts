import type { Target } from '../../../accounts/notices/targets.ts';
import type { ImportedUser } from '../../imported-user.ts';
import type { Row } from '../row.ts';
import type { Source } from '../source.ts';
import { describedHash, plainDigest, type Password } from '../values/credentials.ts';
import { fieldsOf, listOf, textOf, textsOf, unpacked } from '../values/shapes.ts';

const TARGET_KINDS = ['email', 'sms', 'push'] as const;

export const appwrite: Source = {
  name: 'appwrite',
  tables: ['users'],
  withoutHashes: 'Appwrite returns them only to a request made with an API key.',
  recognises: ({ fields }) =>
    ('$id' in fields || '_id' in fields) && ('emailVerification' in fields || 'hashOptions' in fields),
  open: () => ({ read: userOf }),
};

function userOf(row: Row): ImportedUser {
  const sign = row.has('$id') ? '$' : '_';
  const registeredAt = row.time('registration');
  return {
    sourceId: row.required(`${sign}id`),
    displayName: row.text('name'),
    emails: row.emails('email', row.flag('emailVerification')),
    phone: row.text('phone'),
    phoneVerified: row.flag('phoneVerification'),
    password: passwordOf(row),
    passwordChangedAt: row.time('passwordUpdate'),
    disabled: !row.state('status'),
    twoFactor: row.restriction('mfa'),
    labels: textsOf(unpacked(row.take('labels'))),
    prefs: row.object('prefs'),
    targets: targetsOf(row),
    createdAt: row.time(`${sign}createdAt`) ?? registeredAt,
    updatedAt: row.time(`${sign}updatedAt`),
    lastSignInAt: row.time('accessedAt'),
    attributes: row.rest(),
  };
}

function targetsOf(row: Row): Target[] {
  return listOf(unpacked(row.take('targets'))).flatMap((entry) => {
    const target = fieldsOf(entry);
    const kind = TARGET_KINDS.find((known) => known === target.providerType);
    const identifier = textOf(target.identifier);
    if (kind && identifier && target.expired !== true) return { kind, identifier, name: textOf(target.name) ?? null };
    row.notes.push('an expired or unknown message target was left out');
    return [];
  });
}

function passwordOf(row: Row): Password | undefined {
  const hash = row.text('password');
  const options = fieldsOf(unpacked(row.take('hashOptions')));
  const kind = row.text('hash') ?? options.type;
  if (hash === undefined) return undefined;
  const { salt, length } = options;
  switch (kind) {
    case 'md5':
      return plainDigest('md5', hash);
    case 'sha':
      return plainDigest(textOf(options.version) ?? 'sha3-512', hash);
    case 'scrypt': {
      const costCpu = Number(options.costCpu ?? options.cost_cpu);
      const costMemory = Number(options.costMemory ?? options.cost_memory);
      const costParallel = Number(options.costParallel ?? options.cost_parallel);
      const params = { salt, costCpu, costMemory, costParallel, length: Number(length) };
      return { format: 'appwrite-scrypt', hash, params };
    }
    case 'scryptMod': {
      const saltSeparator = options.saltSeparator ?? options.salt_separator;
      const signerKey = options.signerKey ?? options.signer_key;
      return { format: 'firebase-scrypt', hash, params: { salt, saltSeparator, signerKey, rounds: 8, memCost: 14 } };
    }
    default:
      // That covers "plaintext", which Appwrite stores as Argon2.
      return describedHash(hash);
  }
}
