import type { Input, ReadOptions } from './input.ts';
import { parse, Reading } from './parsing.ts';
import { type Format, lookThrough, recognise } from './recognise.ts';
import { openStoredFile, type StoredFile } from './stored-file.ts';

async function listTables(file: StoredFile, format: Format): Promise<string[]> {
  const reading = new Reading(file.name, []);
  if (format.container === 'sql' || format.container === 'json') await lookThrough(file, format, reading);
  return [...reading.tables];
}

function inputOf(file: StoredFile, format: Format): Input {
  let latest = { share: 0 };
  let tableNames: Promise<string[]> | undefined;
  return {
    name: file.name,
    container: format.container,
    records({ tables } = {}) {
      const progress = { share: 0 };
      latest = progress;
      const text = format.decode(file.bytes((share) => (progress.share = share)));
      return parse(text, format.newline, format.parser, new Reading(file.name, tables));
    },
    tables: () => (tableNames ??= listTables(file, format)),
    progress: () => latest.share,
    close: () => file.close(),
  };
}

/** Opens a file, a pipe, or `-` for standard input. What it holds is told from its content, never from its name. */
export async function openInput(path: string, options: ReadOptions = {}): Promise<Input> {
  const file = await openStoredFile(path);
  try {
    return inputOf(file, await recognise(file, options));
  } catch (error) {
    await file.close();
    throw error;
  }
}
