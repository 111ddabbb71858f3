import { expect } from 'chai';
import { axeViolations, runningChromium, sidewaysOverflow } from '../support/chromium.ts';
import { sqlite } from '../support/databases.ts';
import { otherSite } from '../support/peers/other-site.ts';
import { runningPortico } from '../support/portico.ts';

describe('the checks of the browser tests', () => {
  const chromium = runningChromium();
  const portico = runningPortico(sqlite);
  const site = otherSite({
    '/faulty': () => '<p style="width: 2000px; color: #ccc">Pale and wide</p>',
    '/throws': () => '<script>throw new Error("out of order")</script>',
    '/broken-style': () =>
      `<link rel="stylesheet" href="${site.origin}/faulty" integrity="sha256-${btoa('x'.repeat(32))}">`,
  });
  const failureAt = (url, options?) =>
    chromium.visit((page) => page.goto(url), options).then(() => 'no failure', String);

  it('notice poor contrast and sideways scrolling', () =>
    chromium.visit(async (page) => {
      await page.goto(`${site.origin}/faulty`);

      expect((await axeViolations(page)).join()).to.include('color-contrast');
      expect(await sidewaysOverflow(page)).to.be.above(0);
    }));

  it('notice a script error, a blocked file and a status that was not announced', async () => {
    expect(await failureAt(`${site.origin}/throws`)).to.include('out of order');
    expect(await failureAt(`${site.origin}/broken-style`)).to.include('integrity');
    expect(await failureAt(`${portico.issuer}/nowhere`, { refusedWith: 400 })).to.include('status of 404');
  });
});
