import { auditSection } from './audit-log.ts';
import { overviewSection } from './overview.ts';
import type { Section } from './page.ts';
import { usersSection } from './users/section.ts';

/** In the order of the menu. */
export const SECTIONS: Section[] = [overviewSection, usersSection, auditSection];
