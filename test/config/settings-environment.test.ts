import { join } from 'node:path';
import { expect } from 'chai';
import { z } from 'zod';
import { readLayers } from '../../src/config/layered-settings.ts';
import { serviceWithSecret, settingsFolder } from './settings-folder.ts';

describe('settings from the environment', () => {
  const folder = settingsFolder();
  const { load, problems, write } = folder;

  it('overrides the file key by key, unless empty', () => {
    const env = { PORTICO_PORT: '', PORTICO_TYPO: '', PORTICO_LOG__LEVEL: 'debug', PORTICO_LOCKOUT: '{"attempts":9}' };
    expect(load('port: 81\nlog: { level: warn, format: json }\nlockout: { duration: 1s }', env)).to.deep.include({
      port: 81,
      log: { level: 'debug', format: 'json' },
      lockout: { attempts: 9, duration: 1000 },
    });
  });

  it('changes and adds list items by number', () => {
    const { clients } = load(serviceWithSecret('old'), {
      PORTICO_CLIENTS__0__CLIENT_SECRET: '007',
      PORTICO_CLIENTS__1__GRANT_TYPES: 'client_credentials',
      PORTICO_CLIENTS__1: '{"client_id": 12345678901234567890, "client_secret": "[a,b]"}',
    });
    expect(clients.map((client) => [client.client_id, client.client_secret])).to.eql([
      ['job', '007'],
      ['12345678901234567890', '[a,b]'],
    ]);
  });

  it('orders more than ten items by their numbers', () => {
    const proxies = Array.from({ length: 12 }, (_, index) => `10.0.0.${index}`);
    const env = Object.fromEntries(proxies.map((proxy, index) => [`PORTICO_TRUSTED_PROXIES__${index}`, proxy]));
    expect(load('', env).trusted_proxies).to.eql(proxies);
  });

  it('replaces a list, given as JSON or with commas', () => {
    for (const list of ['["::1", "10.0.0.1"]', '::1, 10.0.0.1,']) {
      const settings = load('trusted_proxies: [1.1.1.1, 2.2.2.2, 3.3.3.3]', { PORTICO_TRUSTED_PROXIES: list });
      expect(settings.trusted_proxies).to.eql(['::1', '10.0.0.1']);
    }
  });

  it('reads a _FILE variable, dropping one line ending', () => {
    const secret = 's'.repeat(32);
    for (const [ending, kept] of [
      ['', ''],
      ['\n', ''],
      ['\r\n', ''],
      [' \n\n', ' \n'],
    ]) {
      write('secret', secret + ending);
      expect(load('', { PORTICO_MASTER_SECRET_FILE: 'secret' }).master_secret).to.equal(secret + kept);
    }
  });

  it('tells the key database_ca_file from the suffix', () => {
    write('pointer', 'ca.pem\n');
    for (const env of [{ PORTICO_DATABASE_CA_FILE: 'ca.pem' }, { PORTICO_DATABASE_CA_FILE_FILE: 'pointer' }]) {
      expect(load('', env).database_ca_file).to.equal(join(folder.cwd, 'ca.pem'));
    }
  });

  it('ignores the service links of Kubernetes', () => {
    const env = {
      PORTICO_SERVICE_HOST: '10.0.0.1',
      PORTICO_SERVICE_PORT: '80',
      PORTICO_SERVICE_PORT_HTTP: '80',
      PORTICO_PORT: 'tcp://10.0.0.1:80',
      PORTICO_PORT_80_TCP: 'tcp://10.0.0.1:80',
      PORTICO_PORT_80_TCP_PROTO: 'tcp',
      PORTICO_PORT_80_TCP_PORT: '80',
      PORTICO_DB_PORT: 'tcp://10.0.0.2:3306',
      PORTICO_DB_PORT_3306_TCP_ADDR: '10.0.0.2',
    };
    expect(load('port: 81', env).port).to.equal(81);
  });

  for (const [name, value, message] of [
    ['PORTICO_LOG_LEVEL', 'info', 'is not a known setting; did you mean PORTICO_LOG__LEVEL?'],
    ['PORTICO_port', '80', 'is not a known setting; did you mean PORTICO_PORT?'],
    ['PORTICO_CLIENTS_2_CLIENT_ID', 'a', 'is not a known setting; did you mean PORTICO_CLIENTS__2__CLIENT_ID?'],
    ['PORTICO_MASTR_SECRET_FILE', 'a', 'is not a known setting; did you mean PORTICO_MASTER_SECRET_FILE?'],
    ['PORTICO_CONFIG_FILE', 'a', 'is not a known setting; did you mean PORTICO_CONFIG?'],
    ['PORTICO_DB_PORT', '3306', 'is not a known setting; did you mean PORTICO_PORT?'],
    ['PORTICO_CLIENTS__1__CLIENT_ID', 'a', 'clients: has no item 0; number from 0, without gaps'],
    ['PORTICO_CLIENTS', '[{secret}]', 'clients: is not valid JSON; keys and text need straight double quotes'],
    ['PORTICO_CLIENTS', 'shop', 'clients: must be a JSON list'],
    ['PORTICO_LOG', 'debug', 'log: must be a JSON object'],
    ['PORTICO_MASTER_SECRET', 'short', 'master_secret: must be at least 32 characters'],
    ['PORTICO_HOST_FILE', 'hunter2', 'host: the file named by PORTICO_HOST_FILE does not exist'],
    ['PORTICO_HOST_FILE', 'portico.yaml', 'host: the file named by PORTICO_HOST_FILE is empty'],
  ]) {
    it(`explains ${name}=${value}`, () => {
      expect(problems('', { [name]: value })).to.eql([`${name}: ${message}`]);
    });
  }

  it('refuses a variable beside its _FILE form', () => {
    expect(problems('', { PORTICO_HOST: 'a', PORTICO_HOST_FILE: 'b' })).to.eql([
      'PORTICO_HOST: host: both PORTICO_HOST and PORTICO_HOST_FILE are set; keep one',
    ]);
  });

  it('follows any schema: maps, unions and free-form values', () => {
    const schema = z.strictObject({
      limits: z.record(z.string(), z.strictObject({ size: z.int(), note: z.string().optional() })),
      labels: z.record(z.string(), z.string()),
      senders: z.array(
        z.discriminatedUnion('type', [
          z.strictObject({ type: z.literal('mail'), secure: z.boolean() }),
          z.strictObject({ type: z.literal('sms'), from: z.string() }),
        ]),
      ),
      extra: z.looseObject({}),
    });
    const file = write(
      'other.yaml',
      `limits: { Big: { size: 1, note: 010 } }
senders: [{ type: mail, secure: on }, { type: sms, from: +4930 }]
extra: { a: [1, true, "2"] }`,
    );
    const env = { PORTICO_LIMITS__BIG__SIZE: '2', PORTICO_LABELS__TEAM_FILE: write('team', '42\n') };
    expect(readLayers(schema, file, { env, cwd: folder.cwd })).to.eql({
      limits: { Big: { size: 2, note: '010' } },
      labels: { team: '42' },
      senders: [
        { type: 'mail', secure: true },
        { type: 'sms', from: '+4930' },
      ],
      extra: { a: [1, true, '2'] },
    });
  });
});
