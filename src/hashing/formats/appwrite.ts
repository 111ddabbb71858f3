import { numberParam, textParam } from '../params.ts';
import { scryptScheme } from '../schemes/scrypt.ts';
import { hexFormat } from './hex-digests.ts';

export const appwriteScrypt = hexFormat(
  (params) => {
    const N = numberParam(params, 'costCpu');
    const cost = { N, r: numberParam(params, 'costMemory'), p: numberParam(params, 'costParallel') };
    return scryptScheme(cost, Buffer.from(textParam(params, 'salt')), numberParam(params, 'length'));
  },
  ['salt', 'costCpu', 'costMemory', 'costParallel', 'length'],
);
