import { expect } from 'chai';
import * as fc from 'fast-check';
import { replaceMemberships } from '../../src/accounts/groups/groups.ts';
import { wrapSealedHashes } from '../../src/credentials/passwords/legacy-passwords.ts';
import { exportCsv, exportNdjson } from '../../src/transfer/export-text.ts';
import { csvLine } from '../../src/web/csv.ts';
import { afterCode, afterPassword, SETTINGS, visit } from '../credentials/factors/sign-ins.ts';
import { addUserWithTotp } from '../support/authenticator.ts';
import { mariadb, onEachEngine, sqlite } from '../support/databases.ts';
import { runningPortico } from '../support/portico.ts';
import { needs } from '../support/programs.ts';
import { SoftwarePasskey, submitPasskey } from '../support/software-passkey.ts';
import { asThemselves, countOf, importFiles, importRows, md5, named, samplePath } from './importing.ts';

const textOf = async (lines) => (await Array.fromAsync(lines)).join('');
const cellsOf = (line) =>
  [...line.matchAll(/"((?:[^"]|"")*)"(?:,|\r\n$)/gy)].map(([, cell]) => cell.replaceAll('""', '"'));
const recordsOf = (text) => text.match(/.+/g).map((line) => JSON.parse(line));

onEachEngine('an export, imported on the other engine', (engine) => {
  needs('mariadb');
  const from = runningPortico(engine, SETTINGS);
  const to = runningPortico(engine === sqlite ? mariadb : sqlite, SETTINGS);
  const passkey = new SoftwarePasskey();
  let admin, key, guarded, holder, client, group, exported, report;

  before('fill one Portico, and move it to the other', async () => {
    await importRows(from, [{ login: 'wrapped', password: md5('old') }]);
    await wrapSealedHashes(from.core, 1);
    for (const file of ['friendica.sql', 'easydb.json', 'erpnet.json']) await importFiles(from, [samplePath(file)]);
    admin = await from.addUser({ admin: true });
    key = await from.keyFor(admin);
    client = await from.api(key).ok('POST', '/clients', { client_id: 'cron', grant_types: ['client_credentials'] });
    group = await from.api(key).ok('POST', '/groups', { name: 'Root', admin: true });
    guarded = await addUserWithTotp(from, { groupIds: [group.id] });
    await afterCode(from, guarded, { code: guarded.recoveryCodes[0] });
    holder = await from.addUser();
    const browser = await afterPassword(from, holder);
    await submitPasskey(browser, passkey.create(await browser.open('/account/factors')));
    await from.db.write((tx) => replaceMemberships(tx, holder.id, [group.id], 'corp'));
    await from.app('shop').signIn(admin);
    await from.addUser({ login: 'visitor', passwordHash: null, type: 'guest', guestOf: 'shop' });
    await from.addUser({ login: 'desktop', passwordHash: null, windowsAccount: 'desktop@corp.example' });
    await from.api(key).ok('POST', '/upstreams', { id: 'partner', type: 'saml', metadata: '<unusable/>' });
    await from.api(key).ok('POST', '/domains', { name: 'Partner', upstream: 'partner' });

    exported = await textOf(exportNdjson(from.core, true));
    report = await importRows(to, exported, { keepAdmins: true });
  });

  it('arrives whole: exporting it again gives the same records', async () => {
    const comparable = (text) =>
      recordsOf(text)
        .slice(1)
        .map(({ ownerId: _system, secrets, ...record }) => ({
          ...record,
          secrets: secrets?.factors
            ? { ...secrets, factors: secrets.factors.map((factor) => JSON.stringify(factor)).toSorted() }
            : secrets,
        }));

    expect(report).to.deep.include({ rows: [], warnings: [], error: undefined });
    expect(comparable(await textOf(exportNdjson(to.core, true)))).to.deep.equal(comparable(exported));
  });

  it('keeps whose guest someone is, Windows accounts and the upstream of a domain', async () => {
    expect(await named(to, 'visitor')).to.include({ guestOf: 'shop' });
    expect(await named(to, 'desktop')).to.include({ windowsAccount: 'desktop@corp.example' });
    expect(await to.api(key).ok('GET', '/domains/Partner')).to.include({ upstream: 'partner' });
  });

  it('keeps each sub, and passwords whether current, legacy, sealed or wrapped', async () => {
    const passwords = {
      [admin.login]: admin.password,
      lena: 'Fediverse!2024',
      nora: 'since-2012-密码',
      wrapped: 'old',
    };
    expect(await named(to, 'nora')).to.include({ passwordProtection: 'sealed' });
    for (const [login, password] of Object.entries(passwords)) {
      const { sub } = await (await asThemselves(await afterPassword(to, { login, password }))).claims();
      expect(sub).to.equal((await named(from, login)).id);
    }
  });

  it('keeps authenticators, unused recovery codes and passkeys', async () => {
    const ending = async (code) => (await afterCode(to, guarded, { code })).page.name;
    expect(await ending(guarded.code())).to.equal('app');
    expect(await ending(guarded.recoveryCodes[0])).to.equal('second-factor');
    expect(await ending(guarded.recoveryCodes[1])).to.equal('app');

    const browser = await visit(to);
    await submitPasskey(browser, passkey.get(browser.page));
    expect(await browser.claims()).to.include({ sub: holder.id });
  });

  it('keeps access keys and client secrets, and makes no assigned membership permanent', async () => {
    expect(await to.api(key).ok('GET', `/groups/${group.id}`)).to.include({ admin: true });
    expect((await to.app(client).clientCredentials()).status).to.equal(200);
    expect((await to.app({ ...client, client_secret: 'wrong' }).clientCredentials()).status).to.equal(401);
    const { groups } = recordsOf(exported).find(({ id }) => id === holder.id);
    expect(groups).to.deep.equal([]);
  });

  it('brings nothing back that was withdrawn, when imported again', async () => {
    await to.api(key).ok('DELETE', '/clients/cron');
    await to.update(guarded, { groupIds: [], disabled: true });

    const users = await countOf(to, 'users');

    const { outcomes } = await importRows(to, exported, { keepAdmins: true });

    // The client's application user was purged with it.
    expect(outcomes).to.deep.equal({ unchanged: report.outcomes.created - 1, kept: 1 });
    expect(await countOf(to, 'users')).to.equal(users);
    expect(await countOf(to, "clients WHERE id = 'cron'")).to.equal(0);
    expect(await to.reload(guarded)).to.include({ disabled: true });
  });

  it('is called truncated without its last line', async () => {
    expect((await importRows(to, exported.replace(/.+\n$/, ''))).error).to.include('truncated');
  });

  it('holds no secret unless asked to', async () => {
    const secrets = recordsOf(exported)
      .slice(1)
      .flatMap(({ secrets: held = [] }) =>
        Array.isArray(held)
          ? held.map(({ fingerprint }) => fingerprint)
          : [
              held.passwordHash ?? [],
              held.factors.flatMap(({ fingerprint, data }) => [fingerprint, data?.secret ?? []].flat()),
              held.keys.map(({ secretDigest }) => secretDigest),
            ].flat(),
      );
    expect(secrets).to.include.members([guarded.secret, admin.passwordHash]);

    const plain = (await textOf(exportNdjson(from.core, false))) + (await textOf(exportCsv(from.core)));

    const declared = SETTINGS.clients.flatMap(({ client_secret }) => client_secret ?? []);
    const never = [key, client.client_secret, ...declared, '$sealed$'];
    expect([...secrets, ...never].filter((secret) => plain.includes(secret))).to.deep.equal([]);
    expect(never.filter((secret) => exported.includes(secret))).to.deep.equal([]);
  });

  it('lists one user a line as CSV, with formulas as text', async () => {
    await from.update(holder, { displayName: '=1+1' });

    const [first, ...lines] = await Array.fromAsync(exportCsv(from.core));
    const headings = cellsOf(first.replace('\uFEFF', ''));
    const rows = lines.map((line) => Object.fromEntries(cellsOf(line).map((cell, index) => [headings[index], cell])));

    expect(rows).to.have.length(report.outcomes.created);
    expect(rows.find(({ id }) => id === holder.id)).to.include({ login: holder.login, display_name: "'=1+1" });
  });
});

describe('a line of CSV', () => {
  const FORMULA = /^[\s\p{Cf}]*[=+\-@＝＋－＠]/u;
  const text = fc.string({ unit: fc.constantFrom(...'=+-@＝＠;,"\t\r\n a1\u200B\u00A0'), maxLength: 8 });

  it('keeps its texts and starts no formula, whichever separator the spreadsheet expects', () => {
    fc.assert(
      fc.property(fc.array(text, { minLength: 1, maxLength: 4 }), (values) => {
        const line = csvLine(values);
        const cells = cellsOf(line);

        expect(cells.map((cell) => cell.replaceAll("'", ''))).to.deep.equal(values);
        const splitOtherwise = line.split(/[;\t\r\n]/).map((piece) => piece.replace(/^"+/, ''));
        expect([...cells, ...splitOtherwise].filter((cell) => FORMULA.test(cell))).to.deep.equal([]);
      }),
      { seed: 5, numRuns: 2000 },
    );
  });
});
