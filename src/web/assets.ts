import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { extname } from 'node:path';
import { messageOf, PorticoError } from '../config/errors.ts';
import type { Settings } from '../config/settings-schema.ts';
import { readTextFile } from '../config/text-file.ts';
import { textColorOn } from './brand-color.ts';
import { issuerPath } from './cookies.ts';
import { queryValue, type WebContext } from './request.ts';
import { viewFiles } from './view-files.ts';

const LOGO_TYPES = ['.svg', '.png', '.jpg', '.jpeg', '.webp'];

function readLogo(path: string): Buffer {
  try {
    if (!LOGO_TYPES.includes(extname(path).toLowerCase())) throw new Error(`it must end in ${LOGO_TYPES.join(', ')}`);
    return readFileSync(path);
  } catch (cause) {
    throw new PorticoError('invalid_settings', `branding.logo: cannot use ${path}: ${messageOf(cause)}`, { cause });
  }
}

/** Style sheets and images, read at the start and served from memory. No request ever names a file on disk. */
export class Assets {
  /** The logo's address: one of these assets, or the operator's https:// address. */
  readonly logoUrl: string;
  readonly #files = new Map<string, { body: Buffer; version: string }>();
  readonly #base: string;

  constructor({ issuer, branding }: Settings) {
    this.#base = `${issuerPath(issuer)}/assets`;
    for (const { name, path } of viewFiles('assets', branding.views_dir)) {
      this.#add(name, name.endsWith('.css') ? Buffer.from(readTextFile(path)) : readFileSync(path));
    }
    // In the style sheet, not in the page, so that the content security policy needs no inline styles.
    const colors = `:root { --brand: ${branding.color}; --on-brand: ${textColorOn(branding.color)}; }\n`;
    const sheets = ['portico.css', 'custom.css'].map((name) => this.#files.get(name)?.body ?? '');
    this.#add('portico.css', Buffer.from(colors + sheets.join('\n')));

    const { logo } = branding;
    if (logo?.startsWith('https://') && !URL.canParse(logo)) {
      throw new PorticoError('invalid_settings', `branding.logo: ${logo} is not a valid address`);
    }
    const ownLogo = logo && !logo.startsWith('https://') ? `brand-logo${extname(logo).toLowerCase()}` : undefined;
    if (logo && ownLogo) this.#add(ownLogo, readLogo(logo));
    this.logoUrl = logo && !ownLogo ? logo : this.url(ownLogo ?? 'logo.svg');
  }

  url(name: string): string {
    return `${this.#base}/${encodeURIComponent(name)}?v=${this.#files.get(name)?.version ?? ''}`;
  }

  /** Returns false when there is no such asset. */
  send(ctx: WebContext, name: string): boolean {
    const file = this.#files.get(name);
    if (!file) return false;
    ctx.type = extname(name);
    ctx.set(
      'Cache-Control',
      queryValue(ctx, 'v') === file.version ? 'public, max-age=31536000, immutable' : 'no-cache',
    );
    ctx.body = file.body;
    return true;
  }

  #add(name: string, body: Buffer): void {
    this.#files.set(name, { body, version: hash('sha256', body, 'hex').slice(0, 12) });
  }
}
