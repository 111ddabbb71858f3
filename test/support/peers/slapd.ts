import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Attribute, Change, Client } from 'ldapts';
import { freePort } from '../ports.ts';
import { programPath } from '../programs.ts';
import { startServerProcess } from '../server-process.ts';
import { unprivileged } from '../unprivileged.ts';

export const BASE = 'dc=example,dc=org';
export const GROUPS = `ou=groups,${BASE}`;
const [ADMIN, SERVICE] = [`cn=admin,${BASE}`, `cn=portico,${BASE}`];

// As lax as a directory gets: it takes passwords in clear, and a name with an empty password binds.
const configuration = (root) => `
${['core', 'cosine', 'inetorgperson', 'nis'].map((name) => `include /etc/ldap/schema/${name}.schema`).join('\n')}
attributetype ( 1.2.840.113556.1.4.2 NAME 'objectGUID' SYNTAX 1.3.6.1.4.1.1466.115.121.1.40 SINGLE-VALUE )
modulepath /usr/lib/ldap
moduleload back_mdb
moduleload memberof
allow bind_anon_dn
TLSCertificateFile ${root}/certificate.pem
TLSCertificateKeyFile ${root}/key.pem
database mdb
dbnosync
maxsize 50000000
directory ${root}
suffix "${BASE}"
rootdn "${ADMIN}"
rootpw admin-password
overlay memberof
access to attrs=userPassword by * auth
access to * by dn.exact="${SERVICE}" read by * auth
`;

/** An OpenLDAP of its own, with a certificate for 127.0.0.1 alone. The suite `needs('slapd')`. */
export async function startSlapd() {
  const root = mkdtempSync(join(tmpdir(), 'portico-slapd-'));
  const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', 'key.pem'];
  const names = ['-subj', '/CN=directory', '-addext', 'subjectAltName=IP:127.0.0.1'];
  execFileSync('openssl', ['req', '-x509', '-days', '1', ...key, ...names, '-out', 'certificate.pem'], {
    cwd: root,
    stdio: 'pipe',
  });
  writeFileSync(join(root, 'slapd.conf'), configuration(root));

  const [port, tlsPort] = [await freePort(), await freePort()];
  const [url, tlsUrl] = [`ldap://127.0.0.1:${port}`, `ldaps://127.0.0.1:${tlsPort}`];
  const command = [programPath('slapd'), '-d', 'none', '-f', join(root, 'slapd.conf'), '-h', `${url} ${tlsUrl}`];
  const server = await startServerProcess(unprivileged(root, command), tlsPort);

  const admin = new Client({ url });
  await admin.bind(ADMIN, 'admin-password');
  await admin.add(BASE, { objectClass: ['dcObject', 'organization'], o: 'Example' });
  await admin.add(GROUPS, { objectClass: 'organizationalUnit' });
  await admin.add(SERVICE, { objectClass: 'person', sn: 'Service', userPassword: 'service-password' });

  const ca_file = join(root, 'certificate.pem');
  return {
    admin,
    port,
    tlsUrl,
    certificate: { cert: readFileSync(ca_file, 'utf8'), key: readFileSync(join(root, 'key.pem'), 'utf8') },
    /** The settings of an upstream that uses it. */
    upstream: {
      id: 'staff',
      type: 'ldap',
      url,
      ca_file,
      base_dn: BASE,
      bind_dn: SERVICE,
      bind_password: 'service-password',
    },

    async addPerson({
      login = `person-${randomUUID().slice(0, 8)}`,
      password = 'directory pässword',
      ...attributes
    } = {}) {
      const [dn, email] = [`cn=${randomUUID()},${BASE}`, attributes.mail ?? `${login}@example.org`];
      const objectClass = ['inetOrgPerson', 'extensibleObject'];
      await admin.add(dn, {
        objectClass,
        uid: login,
        sn: 'Tester',
        mail: email,
        userPassword: password,
        ...attributes,
      });
      return { dn, login, email, password };
    },

    async addGroup(name, ...people) {
      await admin.add(`cn=${name},${GROUPS}`, {
        objectClass: 'groupOfNames',
        member: [ADMIN, ...people.map(({ dn }) => dn)],
      });
      return `cn=${name},${GROUPS}`;
    },

    change(dn, operation, type, value) {
      return admin.modify(dn, new Change({ operation, modification: new Attribute({ type, values: [value] }) }));
    },

    async stop() {
      await admin.unbind();
      await server.stop();
      rmSync(root, { recursive: true, force: true });
    },
  };
}
