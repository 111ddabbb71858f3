import { expect } from 'chai';
import { MAX_PICTURE_BYTES } from '../../src/accounts/pictures.ts';
import { enterPassword, press, reaches, runningChromium } from '../support/chromium.ts';
import { sqlite } from '../support/databases.ts';
import { runningPortico } from '../support/portico.ts';

/** Runs in the browser: chooses a picture of noise, which does not compress. */
async function chooseLargePicture(input) {
  const [canvas, noise] = [new OffscreenCanvas(900, 600), new ImageData(900, 600)];
  noise.data.set(noise.data.map(() => Math.random() * 256));
  canvas.getContext('2d').putImageData(noise, 0, 0);
  const [files, file] = [new DataTransfer(), new File([await canvas.convertToBlob()], 'photo.png')];
  files.items.add(file);
  input.files = files.files;
  input.dispatchEvent(new Event('change'));
  return { size: file.size, heldBack: input.form.querySelector('button').disabled };
}

describe('the account pages in Chromium', () => {
  const chromium = runningChromium();
  const portico = runningPortico(sqlite);

  async function signIn(page) {
    await page.goto(`${portico.issuer}/account`);
    await enterPassword(page, await portico.addUser());
    await reaches(page, 'account-profile');
  }

  it('scale a picture that is too large down to a square before it is sent', () =>
    chromium.visit(async (page) => {
      await signIn(page);
      const { size, heldBack } = await page.getByLabel('New picture').evaluate(chooseLargePicture);
      expect(size).to.be.above(MAX_PICTURE_BYTES);
      expect(heldBack).to.equal(true);

      await press(page, 'Upload');

      const sides = await page.getByRole('img', { name: 'Picture' }).evaluate(async (image) => {
        await image.decode();
        return [image.naturalWidth, image.naturalHeight];
      });
      expect(sides).to.deep.equal([512, 512]);
    }));

  it('fold the menu away on a phone and show it on a wide screen, with JavaScript off', () =>
    chromium.visit(
      async (page) => {
        await signIn(page);
        expect((await page.getByRole('heading', { name: 'Profile' }).boundingBox()).y).to.be.below(568 / 3);

        await press(page, 'Menu');
        await press(page, 'Your data');
        await reaches(page, 'account-data');

        await page.setViewportSize({ width: 1024, height: 768 });
        await press(page, 'Sessions');
        await reaches(page, 'account-sessions');
      },
      { viewport: { width: 320, height: 568 }, javaScriptEnabled: false },
    ));
});
