import type { Section } from './page.ts';

/** In the order of the menu. */
export const SECTIONS: Section[] = [];
