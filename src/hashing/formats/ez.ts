import { type Params, textParam } from '../params.ts';
import { fastDigest, MD5 } from '../schemes/fast-digest.ts';
import { hexFormat } from './hex-digests.ts';

// The login travels with the hash, so the account can be renamed.
const loginLine = (params: Params): string => `${textParam(params, 'login', { min: 1, max: 512 })}\n`;
const siteLine = (params: Params): string => `\n${textParam(params, 'site', { min: 0, max: 255 })}`;

export const ezMd5User = hexFormat((params) => fastDigest(MD5, loginLine(params)), ['login']);

export const ezMd5Site = hexFormat((params) => fastDigest(MD5, loginLine(params), siteLine(params)), ['login', 'site']);
