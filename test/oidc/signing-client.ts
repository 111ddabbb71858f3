import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { CompactSign } from 'jose';

const KEY_TYPES = {
  RS256: ['rsa', { modulusLength: 2048 }],
  ES256: ['ec', { namedCurve: 'P-256' }],
  Ed25519: ['ed25519'],
};

/** A service that authenticates with private_key_jwt. */
export class SigningClient {
  id;
  #header;
  #keys;

  constructor(id, alg = 'ES256') {
    this.id = id;
    this.#header = { alg, kid: randomUUID() };
    this.#keys = generateKeyPairSync(...KEY_TYPES[alg]);
  }

  get jwks() {
    return { keys: [{ ...this.#keys.publicKey.export({ format: 'jwk' }), kid: this.#header.kid }] };
  }

  declaration(keys = { jwks: this.jwks }) {
    return { client_id: this.id, grant_types: ['client_credentials'], ...keys };
  }

  assertion(portico, claims = {}, header = {}) {
    const exp = Math.floor(Date.now() / 1000) + 60;
    const payload = { iss: this.id, sub: this.id, aud: portico.issuer, jti: randomUUID(), exp, ...claims };
    return new CompactSign(Buffer.from(JSON.stringify(payload)))
      .setProtectedHeader({ ...this.#header, ...header })
      .sign(this.#keys.privateKey);
  }

  async requestToken(portico, assertion = this.assertion(portico)) {
    return portico.app({}).clientCredentials(assertionParams(await assertion));
  }
}

export function assertionParams(client_assertion) {
  return { client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer', client_assertion };
}
