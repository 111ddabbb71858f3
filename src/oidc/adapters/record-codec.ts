import type { AdapterPayload } from 'oidc-provider';
import type { FoundRecord, RecordContent } from '../../sessions/protocol-records.ts';
import type { Vault } from '../../storage/vault.ts';

// Their payloads hold other secrets: a session cookie, a return address, a user code, a request's parameters.
const SEALED_MODELS = new Set([
  'Interaction',
  'DeviceCode',
  'PushedAuthorizationRequest',
  'BackchannelAuthenticationRequest',
  'PreAuthorizedCode',
]);

/** Turns the library's payload into a row. `jti` is the token itself, and is left out. */
export function toRecord(
  vault: Vault,
  model: string,
  payload: AdapterPayload,
  expiresAt: number | null,
): RecordContent {
  const { jti, consumed: _consumed, ...rest } = payload;
  // A device code is saved again after it was found by its user code alone, so it must carry its own id.
  const text = SEALED_MODELS.has(model)
    ? vault.seal('record', JSON.stringify({ ...rest, jti }), model)
    : JSON.stringify(rest);
  return {
    payload: text,
    expiresAt,
    userId: payload.accountId ?? payload.session?.accountId ?? null,
    clientId: payload.clientId ?? null,
    grantId: model === 'Interaction' ? null : (payload.grantId ?? null),
    sessionId: model === 'Session' ? (payload.uid ?? null) : null,
    userCodeDigest: payload.userCode ? userCodeDigest(vault, payload.userCode) : null,
  };
}

export function toPayload(vault: Vault, model: string, record: FoundRecord): AdapterPayload {
  const payload: AdapterPayload = JSON.parse(
    SEALED_MODELS.has(model) ? vault.open('record', record.payload, model) : record.payload,
  );
  if (record.consumedAt !== null) payload.consumed = Math.floor(record.consumedAt / 1000);
  // A grant's life is extended in its column, as its refresh tokens are renewed.
  if (model === 'Grant' && record.expiresAt !== null) payload.exp = Math.ceil(record.expiresAt / 1000);
  return payload;
}

/** Keyed, because a user code is short enough to guess against a plain digest. */
export function userCodeDigest(vault: Vault, userCode: string): string {
  return vault.sign('user code', userCode);
}
