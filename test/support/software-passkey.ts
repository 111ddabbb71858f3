import { createHash, generateKeyPairSync, randomBytes, sign } from 'node:crypto';
import { isoCBOR } from '@simplewebauthn/server/helpers';

const FLAGS = { present: 0x01, verified: 0x04, synced: 0x18, attested: 0x40 };

const sha256 = (data) => createHash('sha256').update(data).digest();
const encoded = (bytes) => Buffer.from(bytes).toString('base64url');

/** What the page's script would hand to the browser. */
export function passkeyOptions(page) {
  const button = page.dom.querySelector('[data-passkey]');
  if (!button) throw new Error(`No passkey button on the page "${page.name}": ${page.text}`);
  return JSON.parse(button.getAttribute('data-options'));
}

/** One ES256 credential, with the browser's part of WebAuthn. `traits` can be overridden for a single answer. */
export class SoftwarePasskey {
  id = randomBytes(32);
  userHandle;
  #keys = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  #traits;

  constructor(traits = {}) {
    this.#traits = { present: true, verified: true, synced: false, counter: 0, ...traits };
  }

  /** As a COSE key. */
  get publicKey() {
    const { x, y } = this.#keys.publicKey.export({ format: 'jwk' });
    const point = [x, y].map((part) => new Uint8Array(Buffer.from(part, 'base64url')));
    return isoCBOR.encode(
      new Map([
        [1, 2],
        [3, -7],
        [-1, 1],
        [-2, point[0]],
        [-3, point[1]],
      ]),
    );
  }

  /** The answer to a page that offers to add a passkey. */
  create(page, traits = {}) {
    const { challenge, rp, user } = passkeyOptions(page);
    const { clientData, header } = this.#ceremony('webauthn.create', page, {
      challenge,
      rpId: rp.id,
      attested: true,
      ...traits,
    });
    const authData = Buffer.concat([header, Buffer.alloc(16), Buffer.of(0, this.id.length), this.id, this.publicKey]);
    const attestation = new Map([
      ['fmt', 'none'],
      ['attStmt', new Map()],
      ['authData', new Uint8Array(authData)],
    ]);
    this.userHandle = user.id;
    return this.#answer({
      clientDataJSON: encoded(clientData),
      attestationObject: encoded(isoCBOR.encode(attestation)),
    });
  }

  /** The answer to a page that asks for a passkey. */
  get(page, { userHandle = this.userHandle, ...traits } = {}) {
    const { challenge, rpId } = passkeyOptions(page);
    const { clientData, header } = this.#ceremony('webauthn.get', page, { challenge, rpId, ...traits });
    return this.#answer({
      clientDataJSON: encoded(clientData),
      authenticatorData: encoded(header),
      signature: encoded(sign('sha256', Buffer.concat([header, sha256(clientData)]), this.#keys.privateKey)),
      userHandle,
    });
  }

  #ceremony(type, page, overrides) {
    const traits = { origin: page.url.origin, crossOrigin: false, ...this.#traits, ...overrides };
    const { challenge, origin, crossOrigin, rpId, counter } = traits;
    const header = Buffer.concat([sha256(rpId), Buffer.alloc(5)]);
    for (const [name, bits] of Object.entries(FLAGS)) if (traits[name]) header[32] |= bits;
    header.writeUInt32BE(counter, 33);
    return { header, clientData: JSON.stringify({ type, challenge, origin, crossOrigin }) };
  }

  #answer(response) {
    const id = encoded(this.id);
    return JSON.stringify({ id, rawId: id, type: 'public-key', clientExtensionResults: {}, response });
  }
}

/** Sends an answer with whichever form of the page takes one. */
export function submitPasskey(browser, passkey, page = browser.page) {
  return browser.submit({ passkey }, page, 'form:has([data-passkey])');
}
