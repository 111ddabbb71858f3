import { createHash } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import bcrypt from 'bcrypt';

const SYLLABLES = 'an be chi da el fo gu ha is jo ka li mu nor ol pe qui ra su ta ul vi wen xa yo zé'.split(' ');
const MAIL_HOSTS = 500;

export interface SampleUser {
  login: string;
  password: string;
  line: string;
}

function nameFrom(bytes: Buffer): string {
  const name = [...bytes].map((byte) => SYLLABLES[byte % SYLLABLES.length]).join('');
  return name[0].toUpperCase() + name.slice(1);
}

function plain(name: string): string {
  return name.toLowerCase().replaceAll('é', 'e');
}

function bcryptDigits(bytes: Buffer): string {
  return bytes.toString('base64').replaceAll('=', '').replaceAll('+', '.').replace(/.$/, '.');
}

/** Making a real one for every row would take hours, and the import cannot tell the difference. */
function shapedLikeBcrypt(bytes: Buffer): string {
  return `$2b$10$${bcryptDigits(bytes.subarray(0, 16))}${bcryptDigits(bytes.subarray(16, 39))}`;
}

/** The same for every run. Even rows have MD5 and odd rows bcrypt; no column is in order, not even the id. */
function sampleUser(row: number, { realBcrypt = false } = {}): SampleUser {
  const bytes = createHash('sha512').update(String(row)).digest();
  // An odd factor permutes the 32-bit numbers, so no two rows get the same id.
  const id = Math.imul(row + 1, 0x9e_37_79_b1) >>> 0;
  const [given, family] = [nameFrom(bytes.subarray(40, 42)), nameFrom(bytes.subarray(42, 45))];
  const login = `${plain(given)}_${id.toString(36)}`;
  const email = `${plain(family)}.${id.toString(36)}@mail${bytes.readUInt16BE(45) % MAIL_HOSTS}.example.com`;
  const password = bytes.toString('base64url', 48, 60);
  let hash = shapedLikeBcrypt(bytes);
  if (row % 2 === 0) hash = createHash('md5').update(password).digest('hex');
  else if (realBcrypt) hash = bcrypt.hashSync(password, 10);
  return { login, password, line: `${id},${login},${email},${given},${family},${hash}\n` };
}

/** Returns the last two users, one of each format, whose passwords work. */
export async function writeUsersCsv(file: string, count: number): Promise<SampleUser[]> {
  const known = [count - 2, count - 1].map((row) => sampleUser(row, { realBcrypt: true }));
  function* lines(): Generator<string> {
    yield 'id,login,email,first_name,last_name,password_hash\n';
    for (let row = 0; row < count - known.length; row += 1) yield sampleUser(row).line;
    yield* known.map(({ line }) => line);
  }
  await pipeline(lines, createWriteStream(file));
  return known;
}
