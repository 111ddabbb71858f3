import { bcryptOf } from './bcrypt.ts';
import { hexFormat } from './hex-digests.ts';

// OpenSSL 3 no longer offers Whirlpool by default.
async function whirlpoolHex(password: Buffer): Promise<string> {
  return (await import('hash-wasm')).whirlpool(password);
}

export const whirlpool = hexFormat(() => ({
  length: 64,
  weak: true,
  derive: async (password) => [Buffer.from(await whirlpoolHex(password), 'hex')],
}));

export const friendicaLegacy = bcryptOf(async (password) => (await whirlpoolHex(password)).slice(0, 72));
