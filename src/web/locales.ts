import { z } from 'zod';
import { messageOf, PorticoError } from '../config/errors.ts';
import type { Settings } from '../config/settings-schema.ts';
import { readTextFile } from '../config/text-file.ts';
import { viewFiles } from './view-files.ts';

type Texts = Map<string, string>;
export type Translate = (key: string, values?: Record<string, string | number>) => string;

const MAX_SUBTAGS = 8;
const textsFile = z.record(z.string(), z.string());

function readTexts(path: string): [string, string][] {
  const source = readTextFile(path);
  try {
    const parsed = textsFile.safeParse(JSON.parse(source));
    if (parsed.success) return Object.entries(parsed.data);
    const key = parsed.error.issues[0]?.path.join('.');
    throw new Error(key ? `${key} must be a text in quotes, without nesting` : 'it must hold "key": "text" pairs');
  } catch (cause) {
    throw new PorticoError('invalid_settings', `Cannot read the texts in ${path}: ${messageOf(cause)}`, { cause });
  }
}

function normalTag(tag: string): string {
  return tag.replaceAll('_', '-').toLowerCase();
}

/** `zh-hant-tw`, then `zh-hant`, then `zh`. Bounded, since a tag comes from the request. */
function widening(tag: string): string[] {
  const parts = tag.split('-', MAX_SUBTAGS);
  return parts.map((_, dropped) => parts.slice(0, parts.length - dropped).join('-'));
}

export class Locales {
  readonly #texts = new Map<string, Texts>();
  readonly #fallback: string;

  constructor({ views_dir, default_locale }: Settings['branding']) {
    for (const { name, path } of viewFiles('locales', views_dir)) {
      if (!name.endsWith('.json')) continue;
      const tag = normalTag(name.slice(0, -'.json'.length));
      this.#texts.set(tag, new Map([...(this.#texts.get(tag) ?? []), ...readTexts(path)]));
    }
    this.#fallback = normalTag(default_locale);
    if (!this.#texts.has(this.#fallback)) {
      const message = `branding.default_locale: there are no texts for "${default_locale}", only for ${this.tags.join(', ')}`;
      throw new PorticoError('invalid_settings', message);
    }
  }

  get tags(): string[] {
    return [...this.#texts.keys()];
  }

  /** The first wish that can be met, `de-CH` being met by `de` too. */
  choose(wishes: string[]): string {
    const candidates = wishes.map(normalTag).flatMap(widening);
    return candidates.find((tag) => this.#texts.has(tag)) ?? this.#fallback;
  }

  /** A text that a language lacks comes from its wider forms, then from English. An unknown key stands for itself. */
  translator(tag: string): Translate {
    const sources = [...widening(tag), 'en'].map((source) => this.#texts.get(source));
    return (key, values = {}) => {
      const text = sources.find((texts) => texts?.has(key))?.get(key) ?? key;
      return text.replaceAll(/\{(\w+)\}/g, (whole, name: string) =>
        Object.hasOwn(values, name) ? String(values[name]) : whole,
      );
    };
  }
}
