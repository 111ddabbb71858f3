import { truncated } from '../failures.ts';
import type { Reading } from '../parsing.ts';
import { readLine, type Scan, type Scanner } from '../scanner.ts';
import { parseValue, recordOf } from './values.ts';

export function* parseJsonLines(scanner: Scanner, reading: Reading): Scan {
  for (let line = yield* readLine(scanner); line; line = yield* readLine(scanner)) {
    const text = line.text?.trim();
    if (text === '' || (line.ended && !reading.wants(''))) continue;
    const parsed = parseValue(text?.endsWith(',') ? text.slice(0, -1) : text);
    if ('problem' in parsed && !line.ended) throw truncated(reading.name, `line ${line.number} is incomplete`);
    reading.add('', `line ${line.number}`, recordOf(parsed));
  }
}
