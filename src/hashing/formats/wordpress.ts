import { createHmac } from 'node:crypto';
import { bcryptOf } from './bcrypt.ts';
import type { HashFormat } from './format.ts';
import { prefixed } from './prefixed.ts';

const bcryptOfHmac = bcryptOf((password) => createHmac('sha384', 'wp-sha384').update(password).digest('base64'));

export const wordpressBcrypt: HashFormat = { ...prefixed('$wp', bcryptOfHmac), mark: /^\$wp\$/ };
