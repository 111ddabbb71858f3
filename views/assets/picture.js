// A phone's photo is too large to send, and says where it was taken. Drawing it anew solves both.
const SIDE = 512;
const input = document.querySelector('#picture');
const upload = input.form.querySelector('[type=submit]');

async function redraw() {
  const image = await createImageBitmap(input.files[0]).catch(() => undefined);
  if (!image) return;
  const crop = Math.min(image.width, image.height);
  const side = Math.min(SIDE, crop);
  const canvas = new OffscreenCanvas(side, side);
  const context = canvas.getContext('2d');
  context.fillStyle = '#fff';
  context.fillRect(0, 0, side, side);
  context.drawImage(image, (image.width - crop) / 2, (image.height - crop) / 2, crop, crop, 0, 0, side, side);

  const files = new DataTransfer();
  files.items.add(new File([await canvas.convertToBlob({ type: 'image/jpeg', quality: 0.9 })], input.files[0].name));
  input.files = files.files;
}

input.addEventListener('change', async () => {
  // Until the new picture is ready, the form would send the original.
  upload.disabled = true;
  try {
    await redraw();
  } finally {
    upload.disabled = false;
  }
});
