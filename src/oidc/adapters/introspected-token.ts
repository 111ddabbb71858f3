import { Provider } from 'oidc-provider';
import { ProtocolRecords, type FoundRecord } from '../../sessions/protocol-records.ts';
import type { Store } from '../../storage/database.ts';
import { RequestSlot } from '../request-slot.ts';

const MODELS = ['AccessToken', 'ClientCredentials', 'RefreshToken'];
const OF_ANY_MODEL = 'WHERE model IN (?, ?, ?) AND id_digest = ? AND (expires_at IS NULL OR expires_at > ?)';

const readRecords = ProtocolRecords.reader(['model', 'payload', 'consumedAt', 'expiresAt']);
const readOfRequest = new RequestSlot<{ idDigest: string; records: ReturnType<typeof readRecords> }>();

/**
 * To introspect a token, the library looks for it under each of three models. These look-ups share one statement,
 * within that request alone. Returns undefined for every other look-up.
 */
export function introspectedToken(
  store: Store,
  model: string,
  idDigest: string,
): Promise<FoundRecord | undefined> | undefined {
  const { ctx } = Provider;
  if (ctx?.oidc?.route !== 'introspection' || !MODELS.includes(model)) return undefined;
  let read = readOfRequest.get(ctx);
  if (read?.idDigest !== idDigest) {
    read = { idDigest, records: readRecords(store, OF_ANY_MODEL, [...MODELS, idDigest, Date.now()]) };
    readOfRequest.set(ctx, read);
  }
  return read.records.then((records) => records.find((record) => record.model === model));
}
