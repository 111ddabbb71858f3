import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect } from 'chai';
import { axeViolations, reaches, runningChromium, sidewaysOverflow } from '../support/chromium.ts';
import { sqlite } from '../support/databases.ts';
import { otherSite } from '../support/other-site.ts';
import { runningPortico } from '../support/portico.ts';
import { CASTS, HOSTED_PAGES, settingsFor } from './hosted-pages.ts';

async function faultsOf(page, locale) {
  const faults = [];
  const [lang, overflow] = [await page.getAttribute('html', 'lang'), await sidewaysOverflow(page)];
  if (lang !== locale) faults.push(`the language is ${lang}`);
  if (overflow > 0) faults.push(`${overflow} px too wide`);
  for (const colorScheme of ['light', 'dark']) {
    await page.emulateMedia({ colorScheme });
    faults.push(...(await axeViolations(page)).map((violation) => `${colorScheme}: ${violation}`));
  }
  return faults;
}

describe('the hosted pages', () => {
  const chromium = runningChromium();
  const site = otherSite();

  it('are all on the list that is checked', () => {
    const templates = readdirSync(join(import.meta.dirname, '../../views/pages')).map((file) => basename(file, '.eta'));

    // A page drawn from the message template goes by the name of its topic.
    expect([...HOSTED_PAGES.map(({ name }) => name), 'message']).to.include.members(templates);
  });

  for (const cast of CASTS) {
    describe(cast.title, () => {
      const portico = runningPortico(sqlite, () => settingsFor(cast, site));

      // One tab for all the pages: a new profile costs more than the checks themselves.
      it('are accessible in light and dark, log no error and fit a phone 320 px wide', async () => {
        const faults = [];
        await chromium.visit(
          async (page) => {
            for (const { name, state = 'at first', reach } of HOSTED_PAGES) {
              await page.context().clearCookies();
              await reach({ page, portico, cast });
              await reaches(page, name);
              faults.push(...(await faultsOf(page, cast.locale)).map((fault) => `${name}, ${state}: ${fault}`));
            }
          },
          {
            locale: cast.locale,
            viewport: { width: 320, height: 568 },
            refusedWith: HOSTED_PAGES.flatMap(({ status }) => status ?? []),
          },
        );
        expect(faults).to.deep.equal([]);
      }).timeout(120_000);
    });
  }
});
