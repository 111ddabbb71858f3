import { MAX_ROW_SIZE } from './limits.ts';

/** Work that pauses whenever it needs more text. It is resumed with the next piece, or with nothing at the end. */
export type Scan<Result = void> = Generator<void, Result, string | undefined>;

export type Newline = '\n' | '\r';

/** A CR ends lines only where the first line ends so; elsewhere it is part of a CRLF, or data. */
export function newlineOf(head: string): Newline {
  return /\r*\n|\r/.exec(head.slice(0, 65_536).replaceAll(/\r+/g, '\r'))?.[0] === '\r' ? '\r' : '\n';
}

/** A window that moves over a text of any length. It keeps nothing behind the position but the row being read. */
export class Scanner {
  text = '';
  at = 0;
  readonly newline: Newline;
  /** How many double quotes were in what has been let go of an oversized row. */
  lostQuotes = 0;
  /** Where the row being read begins. */
  #start: number | undefined;
  #overflowed = false;
  #ended = false;
  #line = 1;
  #countedTo = 0;
  /** Remembered so that a line of a million rows is searched once. */
  #nextNewline: number | undefined;

  constructor(newline: Newline) {
    this.newline = newline;
  }

  /** False at the end of the text. Otherwise `text` and `at` have changed. */
  *more(): Scan<boolean> {
    const piece = this.#ended ? undefined : yield;
    if (piece === undefined) {
      this.#ended = true;
      return false;
    }
    this.#letGoIfOversized();
    const dropped = Math.min(this.#start ?? this.at, this.text.length);
    this.#countLines(dropped);
    // Joined, not added: the sum of two strings is slower to read character by character.
    this.text = [this.text.slice(dropped), piece].join('');
    this.at -= dropped;
    this.#countedTo -= dropped;
    this.#nextNewline = undefined;
    if (this.#start !== undefined) this.#start = 0;
    return true;
  }

  /** The next characters; fewer only at the end of the text. */
  *peek(count = 1): Scan<string> {
    while (this.text.length < this.at + count && (yield* this.more()));
    return this.text.slice(this.at, this.at + count);
  }

  /** Moves to the next match of a global pattern for one character, and returns it; '' at the end of the text. */
  *seek(character: RegExp): Scan<string> {
    do {
      character.lastIndex = this.at;
      if (character.test(this.text)) {
        this.at = character.lastIndex - 1;
        return this.text.charAt(this.at);
      }
      this.at = Math.max(this.at, this.text.length);
    } while (yield* this.more());
    return '';
  }

  /** Moves past the next `end`. False if the text runs out first. */
  *pass(end: string): Scan<boolean> {
    do {
      const found = this.text.indexOf(end, this.at);
      if (found !== -1) {
        this.at = found + end.length;
        return true;
      }
      this.at = Math.max(this.at, this.text.length - end.length + 1);
    } while (yield* this.more());
    this.at = this.text.length;
    return false;
  }

  begin(): void {
    this.#start = this.at;
    this.#overflowed = false;
    this.lostQuotes = 0;
  }

  /** The text since `begin`, or nothing if that is more than a row may hold. */
  take(): string | undefined {
    this.#letGoIfOversized();
    const start = this.#start ?? this.at;
    this.#start = undefined;
    return this.#overflowed ? undefined : this.text.slice(start, this.at);
  }

  line(): number {
    this.#countLines(this.at);
    return this.#line;
  }

  #letGoIfOversized(): void {
    if (this.#start === undefined) return;
    this.#overflowed ||= this.at - this.#start > MAX_ROW_SIZE;
    if (!this.#overflowed) return;
    for (; this.#start < this.at; this.#start += 1) if (this.text[this.#start] === '"') this.lostQuotes += 1;
  }

  #countLines(end: number): void {
    let next = this.#nextNewline ?? this.text.indexOf(this.newline, this.#countedTo);
    for (; next !== -1 && next < end; next = this.text.indexOf(this.newline, next + 1)) this.#line += 1;
    this.#nextNewline = next;
    this.#countedTo = Math.max(this.#countedTo, end);
  }
}

export interface Line {
  number: number;
  /** Without its line end; nothing if it is longer than a row may be. */
  text: string | undefined;
  /** False for a last line that has no line end. */
  ended: boolean;
  /** For a line too long to keep: whether it opens or closes a quoted cell. */
  oddQuotes?: boolean;
}

export function* readLine(scanner: Scanner): Scan<Line | undefined> {
  const number = scanner.line();
  scanner.begin();
  const ended = yield* scanner.pass(scanner.newline);
  const text = scanner.take();
  if (text === '') return undefined;
  if (text === undefined) return { number, text, ended, oddQuotes: scanner.lostQuotes % 2 === 1 };

  let start = 0;
  let end = ended ? text.length - 1 : text.length;
  while (text[end - 1] === '\r') end -= 1;
  // Files that were joined together keep a byte-order mark each.
  while (text[start] === '\uFEFF') start += 1;
  return { number, text: text.slice(start, end), ended };
}
