import { PorticoError } from '../../config/errors.ts';
import type { Entry, SourceOptions } from '../imported-user.ts';
import { DOCUMENT, type BadRecord, type Input, type InputRecord } from '../read/input.ts';
import type { Scratch } from '../scratch.ts';
import { missingPages, type PageCount } from './page-count.ts';
import { recognise, unrecognisedError, type Page, type Unrecognised } from './recognise.ts';
import { Row, Skip, type RowContext } from './row.ts';
import { SOURCES } from './source-table.ts';
import type { UserReader } from './source.ts';
import { DateReader } from './values/date-reader.ts';

export const SOURCE_NAMES: string[] = SOURCES.map(({ name }) => name);

const MAX_WARNINGS = 500;

interface Reading extends RowContext {
  reader: UserReader;
  /** Warnings not yet handed out. */
  pending: Entry[];
  anyPassword: boolean;
}

/** Turns the files, which are pages of one export, into users. */
export async function* readExport(inputs: Input[], options: SourceOptions, scratch: Scratch): AsyncIterable<Entry[]> {
  const found: (Page | Unrecognised)[] = [];
  for (const input of inputs) found.push(await recognise(input, options));
  const pages = found.filter((file) => 'source' in file);
  const others = found.filter((file) => 'seen' in file);
  const [first] = pages;
  if (!first) throw others[0] ? unrecognisedError(others[0]) : new PorticoError('invalid_input', 'No file was given.');
  const { source, sample } = first;
  refuseMixture(first, pages);

  const pending: Entry[] = [];
  const warn = warner(pending);
  const reader = source.open({ options, scratch, sample, warn });
  const reading: Reading = { reader, pending, warn, dates: new DateReader(options.dateOrder), anyPassword: false };
  const counts: PageCount[] = [];
  for (const file of others) counts.push(...passOver(file, reading));
  await runFirstPass(inputs, reading);

  for (const page of pages) {
    const count: PageCount = { rows: 0, document: {} };
    counts.push(count);
    yield* readPage(page, count, reading);
    if (!reading.dates.needsSearch) continue;
    await settleDateOrder(pages, reading);
    yield* readPage(page, count, reading);
  }

  const missing = missingPages(counts, source.pageSize);
  if (missing) warn(missing);
  if (!reading.anyPassword) warn(`No user came with a password hash. ${source.withoutHashes ?? ''}`.trim());
  if (pending.length > 0) yield pending;
}

function refuseMixture(first: Page, pages: Page[]): void {
  const other = pages.find(({ source }) => source !== first.source);
  if (!other) return;
  const [one, two] = [first, other].map(({ input, source }) => `${input.name} is from ${source.name}`);
  throw new PorticoError('invalid_input', `${one}, but ${two}. Import each export by itself.`);
}

function warner(pending: Entry[]): (text: string) => void {
  const given = new Set<string>();
  return (text) => {
    // Only the names of fields can be without number, and they must not crowd out the rest.
    if (given.has(text) || (given.size >= MAX_WARNINGS && text.startsWith('Left out'))) return;
    given.add(text);
    pending.push({ kind: 'warning', text });
  };
}

/** A file without users may be an empty last page, or hold a side table. Anything else is a mistake. */
function passOver(file: Unrecognised, { reader, warn }: Reading): PageCount[] {
  if (file.seen.some(({ table }) => table !== '' && reader.firstPass?.tables.includes(table))) return [];
  if (file.problem || file.seen.some(({ table }) => table !== DOCUMENT)) throw unrecognisedError(file);
  warn(`${file.input.name} holds no users.`);
  return [{ rows: 0, document: file.seen[0]?.fields ?? {} }];
}

/** A truncated file throws here, before any user is out: a block or a second factor may be in the missing part. */
async function runFirstPass(inputs: Input[], { reader: { firstPass }, warn }: Reading): Promise<void> {
  if (!firstPass) return;
  for (const input of inputs) {
    if (input.container === 'delimited' && !firstPass.tables.includes('')) continue;
    for await (const batch of input.records({ tables: firstPass.tables })) {
      for (const record of batch) {
        if ('fields' in record) firstPass.take(record);
        else {
          firstPass.damaged?.(record);
          if (record.table) warn(`${input.name}: ${record.table} has rows that cannot be read.`);
        }
      }
    }
  }
}

/** Goes on after the rows already counted, and stops at a date that calls for a search of the export. */
async function* readPage(page: Page, count: PageCount, reading: Reading): AsyncIterable<Entry[]> {
  let position = 0;
  for await (const batch of page.input.records({ tables: [page.sample.table, DOCUMENT] })) {
    const entries: Entry[] = [];
    for (const record of batch) {
      if (record.table === DOCUMENT) count.document = 'fields' in record ? record.fields : count.document;
      else if (++position > count.rows) {
        const entry = entryOf(page, record, reading);
        if (reading.dates.needsSearch) break;
        count.rows = position;
        if (entry) entries.push(entry);
      }
    }
    entries.unshift(...reading.pending.splice(0));
    if (entries.length > 0) yield entries;
    if (reading.dates.needsSearch) return;
  }
}

async function settleDateOrder(pages: Page[], reading: Reading): Promise<void> {
  const order = await reading.dates.search(async () => {
    for (const page of pages) {
      for await (const batch of page.input.records({ tables: [page.sample.table] })) {
        for (const record of batch) entryOf(page, record, reading);
      }
    }
  });
  reading.warn(
    order
      ? `Dates such as 01/02/2024 were read with the ${order === 'dmy' ? 'day' : 'month'} first, as other dates in the export show.`
      : 'Dates such as 01/02/2024 are ambiguous in this export. Give --date-order dmy or mdy.',
  );
}

function entryOf({ input, source }: Page, record: InputRecord | BadRecord, reading: Reading): Entry | undefined {
  const place = `${input.name} ${record.place}`;
  if ('problem' in record) return { kind: 'skipped', place, reason: record.problem };
  const row = new Row(record.fields, reading);
  try {
    const user = reading.reader.read(row);
    if (user?.password) reading.anyPassword = true;
    return user && { kind: 'user', place, system: source.name, user, notes: row.notes };
  } catch (thrown) {
    if (thrown instanceof Skip) return { kind: 'skipped', place, reason: thrown.reason };
    throw thrown;
  }
}
