import { type Algorithm, digestOf } from '../schemes/fast-digest.ts';
import { encodeCrypt64 } from './crypt64.ts';

export function phpassChecksum(algorithm: Algorithm, password: Buffer, salt: string, rounds: number): string {
  let digest = digestOf(algorithm, salt, password);
  for (let round = 0; round < rounds; round += 1) digest = digestOf(algorithm, digest, password);
  return encodeCrypt64(digest);
}
