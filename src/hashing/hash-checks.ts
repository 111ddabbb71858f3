import { PorticoError } from '../config/errors.ts';

export interface Range {
  min: number;
  max: number;
}

export const MAX_PASSWORD_BYTES = 1024;

/** `problem` reaches logs and import reports, so it must never quote the hash. */
export function invalidHash(problem: string): PorticoError {
  return new PorticoError('invalid_input', problem);
}

/** Puts the name of the format before whatever `check` refuses. */
export function checkingAs<T>(format: string, check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw error instanceof PorticoError ? invalidHash(`${format}: ${error.message}`) : error;
  }
}

export function checkRange(parameter: string, actual: number, { min, max }: Range): void {
  if (Number.isInteger(actual) && actual >= min && actual <= max) return;
  throw invalidHash(`${parameter} must be from ${min} to ${max}, but is ${actual}`);
}

/** The groups of `notation`, which `expected` puts into words. */
export function partsOf(hash: string, notation: RegExp, expected: string): (string | undefined)[] {
  const match = notation.exec(hash);
  if (!match) throw invalidHash(`expected ${expected}`);
  return match.slice(1);
}

export function unpaddedBase64(bytes: Buffer): string {
  return bytes.toString('base64').replace(/=+$/, '');
}

/** Padding is optional. `Buffer.from` skips what it cannot read, so the bytes have to encode back to the text. */
export function decodeBase64(part: string, text: string): Buffer {
  const bytes = Buffer.from(text, 'base64');
  if (text === bytes.toString('base64') || text === unpaddedBase64(bytes)) return bytes;
  throw invalidHash(`the ${part} is not valid Base64`);
}

export function decodeHex(text: string, byteLength: number): Buffer {
  const digits = byteLength * 2;
  if (text.length !== digits) {
    throw invalidHash(`the digest must have ${digits} hex digits, but has ${text.length} characters`);
  }
  if (!/^[0-9a-f]+$/i.test(text)) throw invalidHash('the digest has a character that is not a hex digit');
  return Buffer.from(text, 'hex');
}
