import { hash, randomBytes, timingSafeEqual } from 'node:crypto';

/** 256 random bits in characters that survive URLs, forms and HTTP Basic unchanged. */
export function randomSecret(): string {
  return randomBytes(32).toString('base64url');
}

/** What the database holds in place of a random secret. */
export function digest(secret: string): string {
  return hash('sha256', secret, 'base64url');
}

export function sameSecret(first: string, second: string): boolean {
  return timingSafeEqual(Buffer.from(digest(first)), Buffer.from(digest(second)));
}
