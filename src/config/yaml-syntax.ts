import { createRequire } from 'node:module';
import type * as Yaml from 'yaml';
import { PorticoError } from './errors.ts';

export const ODD_SPACE = '[\\u00A0\\u2000-\\u200B\\u202F\\u2060\\u3000\\uFEFF]';
export const ODD_SPACE_ADVICE = 'has a non-breaking or invisible space; retype it with ordinary spaces';
export const CURLY_QUOTE_ADVICE = 'has curly quotes; use straight ones (")';
export const COMMENT_ADVICE = 'has a value that starts with #, which begins a comment; put the value in quotes';
export const QUOTE_ADVICE = 'put a value that starts with a symbol in quotes';

const ODD_SPACE_IN_LAYOUT = new RegExp(`^[ \\t-]*(?:[\\w"']+:[ \\t]*)?${ODD_SPACE}`);
const COMMENT_IN_BRACES = /^[^#]*\{[^#}]*: +#\S/;
const TAB_ADVICE = 'is indented with a tab; use spaces';
const LAYOUT_ADVICE = 'check the indentation, the space after each colon, and quotes around a value that holds ": "';

// The parser's own messages quote the file, which holds secrets.
const ADVICE: Partial<Record<Yaml.ErrorCode, string>> = {
  TAB_AS_INDENT: TAB_ADVICE,
  BAD_INDENT: 'is not indented like its neighbours, or follows a [ or { that is not closed',
  BAD_DQ_ESCAPE: "has a backslash inside double quotes; use single quotes (')",
  BAD_SCALAR_START: `is not valid YAML; ${QUOTE_ADVICE}`,
  TAG_RESOLVE_FAILED: `has a YAML tag (!) that Portico does not know; ${QUOTE_ADVICE}`,
  MISSING_CHAR: 'lacks a closing quote or bracket, a comma, or a colon and a space, here or on a line above',
  UNEXPECTED_TOKEN: `is not valid YAML; check the indentation and brackets, and ${QUOTE_ADVICE}`,
  RESOURCE_EXHAUSTION: 'is nested too deeply',
};

/** Loaded on first use, so that a start without a settings file does not pay for it. */
export function yamlLibrary(): typeof Yaml {
  return createRequire(import.meta.url)('yaml') as typeof Yaml;
}

export interface ParsedYaml {
  root: Yaml.ParsedNode | null;
  placeOf: (offset: number) => string;
}

/** `source` has line feeds only. Duplicate keys are left to the caller, which can name them. */
export function parseYaml(source: string, name: string): ParsedYaml {
  const { isScalar, LineCounter, parseAllDocuments } = yamlLibrary();
  const lineCounter = new LineCounter();
  const placeOf = (offset: number): string => `${name}, line ${lineCounter.linePos(offset).line}`;
  const stopAtLines = (pattern: RegExp, advice: string): void => {
    const lines = source
      .split('\n')
      .flatMap((line, index) => (pattern.test(line) ? [`${name}, line ${index + 1}: ${advice}`] : []));
    if (lines.length > 0) throw new PorticoError('invalid_settings', lines.join('\n'));
  };

  stopAtLines(ODD_SPACE_IN_LAYOUT, ODD_SPACE_ADVICE);
  const documents = parseAllDocuments(source, { lineCounter, prettyErrors: false, uniqueKeys: false, merge: false });

  // After one syntax error the parser is guessing, so only the first is worth showing.
  const [error] = documents
    .flatMap((document) => [...document.errors, ...document.warnings])
    .toSorted((a, b) => a.pos[0] - b.pos[0]);
  if (error) {
    stopAtLines(/^ *\t\s*[^\s#]/, TAB_ADVICE);
    stopAtLines(/^```/, 'is a Markdown code fence; remove it');
    stopAtLines(COMMENT_IN_BRACES, COMMENT_ADVICE);
    stopAtLines(/^[^#"']*[“”„‘]/, CURLY_QUOTE_ADVICE);
    const advice = ADVICE[error.code] ?? `is not valid YAML; ${LAYOUT_ADVICE}`;
    throw new PorticoError('invalid_settings', `${placeOf(error.pos[0])}: ${advice}`);
  }

  const [root = null, second] = documents.flatMap(({ contents }) =>
    contents === null || (isScalar(contents) && contents.value === null) ? [] : [contents],
  );
  if (second) {
    const advice = 'begins a second YAML document; remove the --- or ... above it';
    throw new PorticoError('invalid_settings', `${placeOf(second.range[0])}: ${advice}`);
  }
  return { root, placeOf };
}
