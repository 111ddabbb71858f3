import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect } from 'chai';
import { decodeJwt } from 'jose';
import { sqlite } from '../support/databases.ts';
import { runningSimplesamlphp } from '../support/peers/simplesamlphp.ts';
import { runningPortico } from '../support/portico.ts';
import { programPath, simplesamlphpRoot } from '../support/programs.ts';

describe('SAML with simplesamlphp', () => {
  const idp = runningSimplesamlphp();
  const portico = runningPortico(sqlite, () => ({
    upstreams: [
      {
        id: 'corp',
        type: 'saml',
        metadata_url: idp.metadataUrl,
        create_users: true,
        trusted_mail_domains: ['example.com'],
      },
    ],
  }));
  const published = async () => (await portico.fetch('/federation/corp/metadata')).text();
  before(async () => idp.trust(await published()));

  async function signIn() {
    const [app, browser] = [portico.app('spa'), portico.browser()];
    const { action, fields } = await idp.answer((await browser.open(app.authorizeUrl({ upstream: 'corp' }))).url);
    const page = await browser.open(action, { method: 'POST', body: new URLSearchParams(fields) });
    expect(page.params, portico.logs.findLast(({ reason }) => reason)?.reason).to.have.property('code');
    const { body } = await app.exchange(page.params.code);
    return { ...decodeJwt(body.id_token), ...(await app.userinfo(body.access_token)).body };
  }

  it("signs a person in, when each side knows only the other's metadata", async () => {
    expect(await signIn()).to.include({
      email: 'ada@example.com',
      email_verified: true,
      given_name: 'Ada',
      family_name: 'Müller',
    });
  });

  it('finds the same account after the provider has changed its key', async () => {
    const { sub } = await signIn();
    idp.changeKey();
    expect(await signIn()).to.include({ sub });
  });

  it('publishes metadata that is valid by the OASIS schema', async () => {
    const script =
      '$d = new DOMDocument; $d->loadXML(stream_get_contents(STDIN)); var_export($d->schemaValidate($argv[1]));';
    const schema = join(simplesamlphpRoot, 'schemas/saml-schema-metadata-2.0.xsd');
    const verdict = execFileSync(programPath('simplesamlphp'), ['-r', script, schema], {
      input: await published(),
      encoding: 'utf8',
    });
    expect(verdict).to.equal('true');
  });
});
