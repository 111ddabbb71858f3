import { argon2 } from './argon2.ts';
import { aspnetV3 } from './aspnet-v3.ts';
import { bcrypt } from './bcrypt.ts';
import type { HashFormat } from './format.ts';
import { md5Hex } from './md5-hex.ts';

/** The names are written into stored hashes, so a row is never renamed. */
export const FORMATS = {
  argon2,
  bcrypt,
  'md5-hex': md5Hex,
  'aspnet-v3': aspnetV3,
} satisfies Record<string, HashFormat>;

export type HashFormatName = keyof typeof FORMATS;
