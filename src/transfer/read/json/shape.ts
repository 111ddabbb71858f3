import { scanText } from '../parsing.ts';
import { isObject, parseValue, passValue } from './values.ts';

/**
 * What the outermost objects are: `pages` that hold arrays of records, `records` themselves, `lines` with a record
 * each, or `listed-pages`, which are pages gathered in an array.
 */
export type JsonShape = 'pages' | 'listed-pages' | 'records' | 'lines';

export const LIST_KEY = /^(users|value|data|items|results?|records|rows|accounts|members|resources)$/i;
const PERSON_KEY = /^(e?-?mail(_?address)?|login|user(_?name)?|password(_?hash)?|localId|_basetype)$/i;

function roleOf(object: Record<string, unknown>): 'page' | 'record' | 'either' {
  if (Array.isArray(object['users']) || Array.isArray(object['value'])) return 'page';
  const entries = Object.entries(object);
  if (entries.some(([key, value]) => PERSON_KEY.test(key) && !Array.isArray(value))) return 'record';
  if (entries.some(([key, value]) => LIST_KEY.test(key) && Array.isArray(value))) return 'page';
  return entries.some(([, value]) => Array.isArray(value) && value.some(isObject)) ? 'either' : 'record';
}

function objectIn(text: string | undefined): Record<string, unknown> | undefined {
  const parsed = parseValue(text);
  return 'value' in parsed && isObject(parsed.value) ? parsed.value : undefined;
}

export function looksLikeJson(head: string): boolean {
  return /^\s*(\{\s*(["'}]|\w+\s*:|$)|\[\s*([[\]{"]|null|-?\d+\s*[,\]]|$))/.test(head);
}

export function jsonShapeOf(head: string): JsonShape {
  const text = head.trimStart();
  if (text.startsWith('[')) {
    const opensAsPage = /^\[\s*\{[^[{}]*"(realm|total|@odata\.context|users)"\s*:/.test(text.slice(0, 500));
    return opensAsPage && /"(users|value)"\s*:\s*\[\s*\{/.test(text) ? 'listed-pages' : 'pages';
  }

  const [first = '', second = '', third = ''] = text.split(/[\r\n]+/, 3).map((line) => line.trim());
  const opening = objectIn(first);
  if (opening) {
    const role = roleOf(opening);
    return role === 'record' || (role === 'either' && second !== '') ? 'lines' : 'pages';
  }
  const following = objectIn(second);
  const onlyFirstLineIsBad =
    following && roleOf(following) !== 'page' && !first.endsWith('[') && !/^[,\]}]/.test(third);
  if (onlyFirstLineIsBad) return 'lines';

  const whole = scanText(text, '\n', function* (scanner) {
    return (yield* passValue(scanner)) === 'passed' ? objectIn(text.slice(0, scanner.at)) : undefined;
  });
  return whole && roleOf(whole) === 'record' ? 'records' : 'pages';
}
