import { hash } from 'node:crypto';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import type { UpstreamDefinition } from '../../config/upstream-schema.ts';
import { MINUTE } from '../../config/values.ts';
import { BoundedQueue } from '../../hashing/bounded-queue.ts';
import { claimBudget } from '../../storage/budgets.ts';
import type { Identity, TicketKind } from '../kind.ts';
import { readKerberosToken } from './kerberos-token.ts';

/** What is used of the `kerberos` package, whose own types are absent wherever it is. */
interface Acceptor {
  step(token: string): Promise<unknown>;
  contextComplete: boolean;
  username: string;
}
interface Library {
  initializeServer(service: string): Promise<Acceptor>;
}

/** Well beyond twice the five minutes by which Kerberos lets clocks differ. */
const REMEMBER_MS = 60 * MINUTE;
const SYSTEM_KEYTAB = process.env.KRB5_KTNAME ?? 'FILE:/etc/krb5.keytab';
// The keytab can be named only through the environment, which all upstreams share.
const turns = new BoundedQueue({ concurrency: 1, waiting: 256 });

function library(): Library {
  try {
    return createRequire(import.meta.url)('kerberos');
  } catch (cause) {
    throw new Error('the optional package "kerberos" is not installed or not built; see docs/upstreams/kerberos.md', {
      cause,
    });
  }
}

function withAcceptor<T>({ keytab_file }: UpstreamDefinition, work: (acceptor: Acceptor) => Promise<T>): Promise<T> {
  const keytab = keytab_file ? `FILE:${resolve(keytab_file)}` : SYSTEM_KEYTAB;
  return turns.run(async () => {
    if (process.env.KRB5_KTNAME !== keytab) process.env.KRB5_KTNAME = keytab;
    // With no host, any HTTP key of the keytab will do: browsers may ask for the name behind a DNS alias.
    const acceptor = await library()
      .initializeServer('HTTP')
      .catch((cause: unknown) => {
        throw new Error(`no HTTP key could be read from the keytab ${keytab}`, { cause });
      });
    return work(acceptor);
  });
}

function identityOf(principal: string, realms: string[] = []): Identity {
  // An "@" within the name is written "\@".
  const [, name = '', realm = ''] = /^((?:[^\\@]|\\.)+)@([^\\@]+)$/.exec(principal) ?? [];
  if (!realms.includes(realm)) throw new Error(`${principal} is not of one of its realms`);
  if (name.startsWith('WELLKNOWN/')) throw new Error('the ticket is anonymous');
  // Instances such as ada/admin, and computers, whose names end in "$", get no login.
  return { subject: principal, login: /[/\\]|\$$/.test(name) ? undefined : name };
}

export const kerberos: TicketKind = {
  way: 'ticket',

  async accept({ upstream, db }, negotiated) {
    const { token, authenticator } = readKerberosToken(negotiated);
    const principal = await withAcceptor(upstream, async (acceptor) => {
      await acceptor.step(token.toString('base64'));
      if (!acceptor.contextComplete) throw new Error('the ticket needs a second round, which is not offered');
      return acceptor.username;
    });
    const identity = identityOf(principal, upstream.realms);
    // The system's own replay cache knows only this machine.
    const use = { id: `ticket:${hash('sha256', authenticator)}`, limit: 1, windowMs: REMEMBER_MS };
    if (!(await db.write((tx) => claimBudget(tx, use)))) throw new Error('the token is a replay');
    return identity;
  },

  check({ upstream }) {
    return withAcceptor(
      upstream,
      async () => `The keytab has an HTTP key. Accepted realms: ${upstream.realms?.join(', ')}.`,
    );
  },
};
