import { MAX_PICTURE_BYTES, pictureType, storePicture } from '../accounts/pictures.ts';
import { updateUser } from '../accounts/update-user.ts';
import { PorticoError } from '../config/errors.ts';
import { readUpload } from '../web/body.ts';
import { isOwnForm } from '../web/csrf.ts';
import type { WebContext } from '../web/request.ts';
import type { Outcome } from './account-page.ts';
import { changeAccount, type Visit } from './visit.ts';

const REFUSED = { problem: 'profile.bad_picture', field: 'picture' };

type Upload = Awaited<ReturnType<typeof readUpload>>;

/** Returns nothing for a body that is too large, which the page words better than the general refusal. */
export function readPicture(ctx: WebContext): Promise<Upload | undefined> {
  return readUpload(ctx, MAX_PICTURE_BYTES).catch((error: unknown) => {
    if (error instanceof PorticoError && error.code === 'too_large') return undefined;
    throw error;
  });
}

export async function uploadPicture(visit: Visit, upload: Upload | undefined): Promise<Outcome> {
  const { site, ctx, actor, session } = visit;
  if (!upload) return { ...REFUSED, status: 413 };
  if (!isOwnForm(ctx, site.vault, session.id, upload.form)) return { problem: 'form.stale', status: 403 };
  // Anyone can become a guest, and pictures are public.
  if (visit.limited === 'guest') return { problem: 'fresh.guest.text', status: 403 };
  const { file } = upload;
  if (file && file.length > MAX_PICTURE_BYTES) return { ...REFUSED, status: 413 };
  const mediaType = file && pictureType(file);
  if (!file || !mediaType) return REFUSED;

  await changeAccount(visit, async (tx, user) => {
    const id = await storePicture(tx, user.id, mediaType, file);
    await updateUser(tx, actor, user, { picture: `${site.settings.issuer}/pictures/${id}` });
  });
  return { done: 'saved' };
}
