import { BerReader } from 'ldapts';

const [OCTETS, OID, SEQUENCE, GSS_TOKEN, AP_REQ, FIELD] = [0x04, 0x06, 0x30, 0x60, 0x6e, 0xa0];
const SPNEGO = '2b0601050502';
/** The second is Microsoft's number for the same mechanism. */
const KERBEROS = ['2a864886f712010202', '2a864882f712010202'];
const TOKEN_ID_BYTES = 2;
const MAX_BYTES = 48 * 1024;

export interface KerberosToken {
  /** The Kerberos token alone, out of its SPNEGO wrapping. */
  token: Buffer;
  /** Encrypted and new for each request: the one part that a replay cannot vary. */
  authenticator: Buffer;
}

function next(reader: BerReader, tag: number | null): Buffer {
  const content = tag === null ? null : reader.readString(tag, true);
  // The reader takes a huge length for a negative one, and would go back and round for ever.
  if (!content || reader.length < 0) throw new Error('cut short');
  return content;
}

/** Follows the tags inwards, taking the first element with each. */
function descend(bytes: Buffer, ...path: number[]): Buffer {
  return path.reduce((content, tag) => {
    const reader = new BerReader(content);
    while (reader.peek() !== tag) next(reader, reader.peek());
    return next(reader, tag);
  }, bytes);
}

function unframe(token: Buffer): { mechanism: string; body: Buffer } {
  const content = descend(token, GSS_TOKEN);
  const reader = new BerReader(content);
  return { mechanism: next(reader, OID).toString('hex'), body: content.subarray(reader.offset) };
}

/** Reads what follows "Negotiate" (RFC 4178, RFC 4121). It proves nothing, but lets no other mechanism through. */
export function readKerberosToken(base64: string): KerberosToken {
  const bytes = Buffer.from(base64, 'base64');
  if (bytes.length > MAX_BYTES) throw new Error('the token is larger than 48 KB');
  if (bytes.includes('NTLMSSP\0'))
    throw new Error('the browser sent NTLM, which is not accepted: it got no ticket for this host');
  try {
    const outer = unframe(bytes);
    const token = outer.mechanism === SPNEGO ? descend(outer.body, FIELD, SEQUENCE, FIELD + 2, OCTETS) : bytes;
    const { mechanism, body } = unframe(token);
    if (!KERBEROS.includes(mechanism)) throw new Error('another mechanism');
    return {
      token,
      authenticator: descend(body.subarray(TOKEN_ID_BYTES), AP_REQ, SEQUENCE, FIELD + 4, SEQUENCE, FIELD + 2, OCTETS),
    };
  } catch (cause) {
    throw new Error('the token holds no Kerberos ticket', { cause });
  }
}
