import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { freePort } from '../ports.ts';
import { executablesNamed, programPath } from '../programs.ts';
import { startServerProcess } from '../server-process.ts';
import { unprivileged } from '../unprivileged.ts';

export const REALM = 'PORTICO.TEST';

const configuration = (root, port) => `
[libdefaults]
  default_realm = ${REALM}
  dns_lookup_kdc = false
  dns_lookup_realm = false
  dns_canonicalize_hostname = false
  qualify_shortname = ""
  rdns = false
[realms]
  ${REALM} = {
    kdc = 127.0.0.1:${port}
    kdc_listen = 127.0.0.1:${port}
    kdc_tcp_listen = 127.0.0.1:${port}
    database_name = ${root}/principals
    key_stash_file = ${root}/stash
  }
[logging]
  kdc = STDERR
`;

/** An MIT Kerberos realm of its own, which this process uses until `stop`. The suite `needs('kdc')`. */
export async function startKdc() {
  const [root, port] = [mkdtempSync(join(tmpdir(), 'portico-kdc-')), await freePort()];
  const config = join(root, 'krb5.conf');
  writeFileSync(config, configuration(root, port));
  // With no replay cache, each Portico in this process is like one on a machine of its own.
  const variables = { KRB5_CONFIG: config, KRB5_KDC_PROFILE: config, KRB5RCACHETYPE: 'none' };
  Object.assign(process.env, variables);

  const run = (command, args, env = {}) =>
    promisify(execFile)(executablesNamed(command)[0], args, { env: { ...process.env, ...env } });
  async function keytabFor(...principals) {
    const keytab = join(root, `${randomUUID()}.keytab`);
    for (const principal of principals) {
      await run('kadmin.local', ['addprinc', '-randkey', principal]);
      await run('kadmin.local', ['ktadd', '-k', keytab, principal]);
    }
    return keytab;
  }

  await run('kdb5_util', ['create', '-s', '-P', randomUUID()]);
  const keytab = await keytabFor('HTTP/localhost', 'HTTP/127.0.0.1');
  const server = await startServerProcess(unprivileged(root, [programPath('kdc'), '-n']), port);

  return {
    keytab,
    keytabFor,

    /** Someone who has signed in to their computer. */
    async addPerson(name = `person-${randomUUID().slice(0, 8)}`) {
      const [env, jar] = [{ KRB5CCNAME: `FILE:${join(root, randomUUID())}` }, join(root, randomUUID())];
      await run('kinit', ['-k', '-t', await keytabFor(name), name], env);
      const options = ['-q', '-sSv', '--noproxy', '*', '--negotiate', '-u', ':', '-b', jar, '-c', jar];
      return {
        name,
        principal: `${name}@${REALM}`,
        /** One request by `curl --negotiate`, with this person's cookies. `token` is what it sent. */
        async curl(url) {
          const { stdout, stderr } = await run('curl', [...options, url], env);
          const last = (pattern) => [...stderr.matchAll(pattern)].at(-1)?.[1];
          return {
            html: stdout,
            location: last(/^< location: (\S+)/gim),
            token: last(/^> Authorization: Negotiate (\S+)/gm),
          };
        },
      };
    },

    async stop() {
      await server.stop();
      for (const name of Object.keys(variables)) delete process.env[name];
      rmSync(root, { recursive: true, force: true });
    },
  };
}
