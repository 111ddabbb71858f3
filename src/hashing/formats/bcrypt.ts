import { checkRange, invalidHash } from '../hash-checks.ts';
import type { HashFormat, ParsedHash } from './format.ts';

const SIGNIFICANT_BYTES = 72;

// The last character of the salt and of the checksum has spare bits, which are always zero.
const NOTATION = /^\$2[aby]\$(\d\d)\$([./A-Za-z0-9]{21}[.Oeu])([./A-Za-z0-9]{30}[.CGKOSWaeimquy26])$/;

export const bcrypt: HashFormat = {
  ownTags: ['2a', '2b', '2y'],

  parse(body: string): ParsedHash {
    const [, cost, salt, checksum] = NOTATION.exec(body) ?? [];
    if (!cost || !salt || !checksum) {
      throw invalidHash('bcrypt', 'expected $2a$, $2b$ or $2y$, a two-digit cost, $, then salt and checksum');
    }
    checkRange('bcrypt', 'cost', Number(cost), { min: 4, max: 16 });

    // The three prefixes mean the same, but the library does not know $2y$.
    const setting = `$2b$${cost}$${salt}`;
    return { digest: Buffer.from(checksum), weak: false, derive: (password) => deriveChecksum(password, setting) };
  },
};

// The library's own `compare` is not constant-time, so it only hashes.
async function deriveChecksum(password: Buffer, setting: string): Promise<Buffer> {
  const { hash } = await import('bcrypt');
  const computed = await hash(password.subarray(0, SIGNIFICANT_BYTES), setting);
  return Buffer.from(computed.slice(setting.length));
}
