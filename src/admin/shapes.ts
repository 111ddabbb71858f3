import { z } from 'zod';
import type { Page } from '../storage/paging.ts';

export const timeInput = z
  .union([z.iso.datetime({ offset: true }), z.iso.date()], 'must be a time such as 2030-01-31T12:00:00Z, or a date')
  .transform((text) => Date.parse(text))
  .refine((time) => new Date(time).toISOString().length === 24, 'must be in the years 0000 to 9999');

export const timeOutput = z.iso.datetime();

export function isoTime(time: number): string;
export function isoTime(time: number | null): string | null;
export function isoTime(time: number | null): string | null {
  return time === null ? null : new Date(time).toISOString();
}

export const bookkeeping = {
  version: z.int().describe('Also the ETag.'),
  created_at: timeOutput,
  updated_at: timeOutput,
};

export function bookkeepingOf(record: { version: number; createdAt: number; updatedAt: number }): {
  version: number;
  created_at: string;
  updated_at: string;
} {
  return { version: record.version, created_at: isoTime(record.createdAt), updated_at: isoTime(record.updatedAt) };
}

export const paging = {
  limit: z.coerce.number('must be a whole number from 1 to 200').int().min(1).max(200).default(50),
  cursor: z.string().max(4000).optional().describe('The next_cursor of the page before.'),
};

export const pageQuery = z.strictObject(paging);

export interface List<Item> {
  data: Item[];
  next_cursor: string | null;
}

export function listOf<Item>(item: z.ZodType<Item>): z.ZodType<List<Item>> {
  return z.strictObject({ data: z.array(item), next_cursor: z.string().nullable() });
}

export async function toList<Row, Item>(
  page: Page<Row>,
  view: (row: Row) => Item | Promise<Item>,
): Promise<List<Item>> {
  const data: Item[] = [];
  for (const row of page.items) data.push(await view(row));
  return { data, next_cursor: page.nextCursor };
}
