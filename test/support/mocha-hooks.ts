import { stopMariadb } from './mariadb.ts';

export const mochaGlobalTeardown = stopMariadb;
