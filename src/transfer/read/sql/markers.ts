import { knownEncoding } from '../encoding.ts';

const STATEMENT =
  /^(\/\*M?!\d|-- (MySQL|MariaDB|phpMyAdmin|Adminer)\b.*dump|(INSERT|REPLACE)\s+(INTO|IGNORE|DELAYED|LOW_PRIORITY)\s|(CREATE|DROP)\s+(OR REPLACE\s+)?(TABLE|DATABASE|SCHEMA)\s|LOCK TABLES\s|START TRANSACTION;|(SET|USE)\s[^\n\r]*;)/i;

/** MySQL's names that mean something else, or nothing, elsewhere. */
const CHARACTER_SETS = new Map(
  Object.entries({ latin1: 'windows1252', ujis: 'eucjp', eucjpms: 'eucjp', macce: 'maccenteuro', ascii: 'utf8' }),
);

export function looksLikeSql(head: string): boolean {
  const filler = /\s+|--[^\r\n]*|#[^\r\n]*|\/\*.*?\*\/|(BEGIN)?;/isy;
  do {
    if (STATEMENT.test(head.slice(filler.lastIndex, filler.lastIndex + 200))) return true;
  } while (filler.test(head));
  return false;
}

export function declaredEncoding(head: string): string | undefined {
  const name = /^(?:\/\*!\d+ )?SET NAMES ['"`]?(\w+)/im.exec(head)?.[1]?.toLowerCase();
  return name === undefined ? undefined : knownEncoding(CHARACTER_SETS.get(name) ?? name);
}

/** What a dump's opening promises to end with. Only that shows a cut between two statements. */
export class Ending {
  #awaitsLastLine = false;
  #awaitsRestore = false;
  #restarted = false;

  readonly note = (comment: string): void => {
    if (/^-- (MySQL|MariaDB) dump \d/.test(comment)) {
      this.#restarted ||= this.#awaitsLastLine;
      this.#awaitsLastLine = true;
    } else if (comment.startsWith('-- Dump completed')) this.#awaitsLastLine = false;
    else if (/^\/\*!\d+ SET @OLD_CHARACTER_SET_CLIENT\b/.test(comment)) this.#awaitsRestore = true;
    else if (/^\/\*!\d+ SET CHARACTER_SET_CLIENT ?= ?@OLD_/.test(comment)) this.#awaitsRestore = false;
  };

  missing(): string | undefined {
    if (this.#awaitsLastLine || this.#restarted) return 'the closing line "-- Dump completed" is missing';
    return this.#awaitsRestore ? 'the statements that close the dump are missing' : undefined;
  }
}
