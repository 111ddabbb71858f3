import { Connection } from './connection.ts';
import { check, jsonOf, jwtPart, postAsClient } from './oauth.ts';
import { canSignIn, signIn } from './sign-in.ts';
import type { Subject } from './subject.ts';

/** One operation. It throws unless the answer is right. */
export type Step = (connection: Connection) => Promise<unknown>;

export interface Case {
  name: string;
  title: string;
  /** Portico on SQLite should reach `factor` times the rate of this. */
  target: { factor: number; of: 'best peer' | 'raw Argon2id' };
  /** Lengthens the rounds of a slow case, in which starting and draining the connections would weigh too much. */
  stretch?: number;
  suits?(subject: Subject): boolean;
  /** Called once for each connection, so each has tokens of its own. */
  prepare(subject: Subject): Promise<Step>;
}

async function clientToken(connection: Connection, subject: Subject, resource?: string): Promise<string> {
  const form = { grant_type: 'client_credentials', scope: subject.client_scope, ...(resource && { resource }) };
  const { access_token } = await postAsClient(connection, subject, subject.token_endpoint, form);
  check(typeof access_token === 'string' && access_token.length >= 20, 'No access token');
  return access_token;
}

export const CASES: Case[] = [
  {
    name: 'jwt',
    title: 'client credentials, RS256 JWT',
    target: { factor: 3, of: 'best peer' },
    prepare: async (subject) => async (connection) => {
      const token = await clientToken(connection, subject, subject.resource);
      check(jwtPart(token, 'header').alg === 'RS256', 'The token is not signed with RS256');
    },
  },
  {
    name: 'stored',
    title: 'client credentials, stored token',
    target: { factor: 3, of: 'best peer' },
    prepare: async (subject) => (connection) => clientToken(connection, subject),
  },
  {
    name: 'introspection',
    title: 'introspection',
    target: { factor: 1.25, of: 'best peer' },
    async prepare(subject) {
      const first = new Connection();
      const token = await clientToken(first, subject).finally(() => first.close());
      return async (connection) => {
        const { active } = await postAsClient(connection, subject, subject.introspection_endpoint, { token });
        check(active === true, 'The token is not active');
      };
    },
  },
  {
    name: 'userinfo',
    title: 'userinfo',
    target: { factor: 2, of: 'best peer' },
    suits: canSignIn,
    async prepare(subject) {
      const { access_token, id_token } = await signIn(subject);
      const { sub } = jwtPart(id_token, 'claims');
      const call = { headers: { authorization: `Bearer ${access_token}` } };
      return async (connection) => {
        check(jsonOf(await connection.send(subject.userinfo_endpoint, call)).sub === sub, 'Another sub');
      };
    },
  },
  {
    name: 'refresh',
    title: 'refresh with rotation',
    target: { factor: 2, of: 'best peer' },
    suits: canSignIn,
    async prepare(subject) {
      let { refresh_token } = await signIn(subject);
      return async (connection) => {
        const form = { grant_type: 'refresh_token', refresh_token };
        const next = await postAsClient(connection, subject, subject.token_endpoint, form);
        check(next.access_token && next.refresh_token && next.refresh_token !== refresh_token, 'No rotation');
        refresh_token = next.refresh_token;
      };
    },
  },
  {
    name: 'sign-in',
    title: 'password sign-in, to the ID token',
    target: { factor: 0.6, of: 'raw Argon2id' },
    stretch: 3,
    // The bare library checks no password.
    suits: (subject) => canSignIn(subject) && subject.role !== 'baseline',
    prepare: async (subject) => () => signIn(subject),
  },
];
