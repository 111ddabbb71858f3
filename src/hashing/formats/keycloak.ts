import { decodeBase64 } from '../hash-checks.ts';
import { base64Param, choiceParam, numberParam, type Params } from '../params.ts';
import { SHA1, SHA256, SHA512 } from '../schemes/fast-digest.ts';
import { pbkdf2Scheme } from '../schemes/pbkdf2.ts';
import type { Scheme } from '../schemes/scheme.ts';
import { argon2 } from './argon2.ts';
import type { HashFormat, HashParts } from './format.ts';

const ALGORITHMS = { pbkdf2: SHA1, 'pbkdf2-sha256': SHA256, 'pbkdf2-sha512': SHA512 };

export const keycloakPbkdf2: HashFormat = {
  params: ['algorithm', 'hashIterations', 'salt'],

  read(hash: string, params: Params): HashParts {
    const digest = decodeBase64('hash', hash);
    return { digest, settings: { ...params, length: digest.length } };
  },

  scheme(settings: Params): Scheme {
    const algorithm = choiceParam(settings, 'algorithm', ALGORITHMS);
    const salt = base64Param(settings, 'salt', { min: 1, max: 128 });
    return pbkdf2Scheme(algorithm, numberParam(settings, 'hashIterations'), salt, numberParam(settings, 'length'));
  },
};

export const keycloakArgon2: HashFormat = {
  params: ['type', 'version', 'memory', 'hashIterations', 'parallelism', 'salt', 'hashLength'],

  read(hash: string, params: Params): HashParts {
    const digest = decodeBase64('hash', hash);
    const { type, version, memory, salt } = params;
    const cost = { memory, passes: numberParam(params, 'hashIterations'), lanes: numberParam(params, 'parallelism') };
    const length = params.hashLength === undefined ? digest.length : numberParam(params, 'hashLength');
    return { digest, settings: { type, version, ...cost, salt, length } };
  },

  scheme: argon2.scheme,
};
