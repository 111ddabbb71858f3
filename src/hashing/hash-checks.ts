import { PorticoError } from '../config/errors.ts';

export interface Range {
  min: number;
  max: number;
}

/** `problem` reaches logs and import reports, so it must never quote the hash. */
export function invalidHash(algorithm: string, problem: string): PorticoError {
  return new PorticoError('invalid_input', `${algorithm}: ${problem}`);
}

export function checkRange(algorithm: string, parameter: string, actual: number, { min, max }: Range): void {
  if (Number.isInteger(actual) && actual >= min && actual <= max) return;
  throw invalidHash(algorithm, `${parameter} must be from ${min} to ${max}, but is ${actual}`);
}

export function unpaddedBase64(bytes: Buffer): string {
  return bytes.toString('base64').replace(/=+$/, '');
}

/** Padding is optional. `Buffer.from` skips what it cannot read, so the bytes have to encode back to the text. */
export function decodeBase64(algorithm: string, part: string, text: string): Buffer {
  const bytes = Buffer.from(text, 'base64');
  if (text === bytes.toString('base64') || text === unpaddedBase64(bytes)) return bytes;
  throw invalidHash(algorithm, `the ${part} is not valid Base64`);
}

export function decodeHex(algorithm: string, text: string, byteLength: number): Buffer {
  const digits = byteLength * 2;
  if (text.length !== digits) {
    throw invalidHash(algorithm, `the digest must have ${digits} hex digits, but has ${text.length} characters`);
  }
  if (!/^[0-9a-f]+$/i.test(text)) throw invalidHash(algorithm, 'the digest has a character that is not a hex digit');
  return Buffer.from(text, 'hex');
}
