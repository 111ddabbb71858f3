import { dirname } from 'node:path';
import type { ParsedNode, Scalar, YAMLMap } from 'yaml';
import { PorticoError } from './errors.ts';
import type { References } from './references.ts';
import { readTextFile } from './text-file.ts';
import { type Origin, refused, type Written } from './written.ts';
import {
  CURLY_QUOTE_ADVICE,
  ODD_SPACE,
  ODD_SPACE_ADVICE,
  parseYaml,
  QUOTE_ADVICE,
  yamlLibrary,
} from './yaml-syntax.ts';

const MAX_VALUES = 200_000;
const ODD_SPACE_AT_EDGE = new RegExp(`^${ODD_SPACE}|${ODD_SPACE}(#|$)`);
const IN_CURLY_QUOTES = /^[“”„‘’‚].*[“”‘’]$/s;

interface Reading {
  yaml: ReturnType<typeof yamlLibrary>;
  source: string;
  references: References;
  originAt: (offset: number) => Origin;
  anchors: Map<string, { written: Written; size: number }>;
  /** Values so far, an alias counting as all that it stands for. */
  size: number;
}

function typingProblem(scalar: Scalar.Parsed): string | undefined {
  if (scalar.type !== 'PLAIN') return undefined;
  if (ODD_SPACE_AT_EDGE.test(scalar.source)) return ODD_SPACE_ADVICE;
  if (IN_CURLY_QUOTES.test(scalar.source)) return CURLY_QUOTE_ADVICE;
  if (scalar.source === '' && scalar.anchor) return `has a YAML anchor (&) and no value; ${QUOTE_ADVICE}`;
  return undefined;
}

function readScalar(scalar: Scalar.Parsed, origin: Origin, { source, references }: Reading): Written {
  const problem = typingProblem(scalar);
  if (problem) return refused(origin, problem);
  if (scalar.value === null || scalar.source === '') {
    const commentedOut =
      scalar.type === 'PLAIN' && scalar.source === '' && /^[ \t]*#\S/.test(source.slice(scalar.range[0]));
    return { kind: 'unset', origin, commentedOut };
  }
  const text = references.reveal(scalar.source);
  return text.includes('${') ? references.fill(text, origin) : { kind: 'text', origin, text, literal: scalar.value };
}

function readMap(map: YAMLMap.Parsed, origin: Origin, reading: Reading): Written {
  const entries = new Map<string, Written>();
  const inherited: Written[] = [];
  for (const { key, value } of map.items) {
    const at = reading.originAt((key ?? map).range[0]);
    // Such a "key" is often a piece of a secret, so it is not shown.
    if (!reading.yaml.isScalar(key) || value === null) {
      return refused(at, 'has an entry that is not "key: value"; put a space after the colon and quotes around commas');
    }
    const name = reading.references.reveal(key.source);
    if (name.includes('${')) return refused(at, 'has a ${...} reference in a key; only values can have one');
    const problem = typingProblem(key);
    if (problem) return refused(at, `has a key that ${problem}`);

    const written = readNode(value, at, reading);
    const earlier = entries.get(name);
    if (name === '<<') inherited.push(...(written.kind === 'list' ? written.items : [written]));
    else entries.set(name, earlier ? refused(at, `is set twice, first at ${earlier.origin.label}`) : written);
  }
  for (const group of inherited) {
    if (group.kind !== 'group') return refused(group.origin, 'has a << that does not lead to a group of keys');
    for (const [name, written] of group.entries) if (!entries.has(name)) entries.set(name, written);
  }
  return { kind: 'group', origin, entries };
}

function readContent(node: ParsedNode, origin: Origin, reading: Reading): Written {
  if (reading.yaml.isScalar(node)) return readScalar(node, origin, reading);
  if (reading.yaml.isMap(node)) return readMap(node, origin, reading);
  if (reading.yaml.isSeq(node)) {
    const items = node.items.map((item) =>
      readNode(item, item.range ? reading.originAt(item.range[0]) : origin, reading),
    );
    return { kind: 'list', origin, items };
  }
  const anchored = reading.anchors.get(node.source);
  if (!anchored) return refused(origin, `is a YAML alias (*) with no anchor before it; ${QUOTE_ADVICE}`);
  reading.size += anchored.size;
  return anchored.written;
}

function readNode(node: ParsedNode, origin: Origin, reading: Reading): Written {
  const sizeBefore = reading.size;
  reading.size += 1;
  const written = readContent(node, origin, reading);
  if (reading.size > MAX_VALUES) {
    throw new PorticoError('invalid_settings', `${origin.label}: brings the file to more than ${MAX_VALUES} values`);
  }
  if (node.anchor) reading.anchors.set(node.anchor, { written, size: reading.size - sizeBefore });
  return written;
}

/** Throws when the file cannot be read as YAML. A problem with one value is kept in its place in the result. */
export function readSettingsFile(path: string, references: References): Written {
  const source = references.hide(readTextFile(path).replaceAll(/\r\n?/g, '\n'));
  const { root, placeOf } = parseYaml(source, path);
  const directory = dirname(path);
  if (root === null) return { kind: 'group', origin: { label: path, directory }, entries: new Map() };

  const originAt = (offset: number): Origin => ({ label: placeOf(offset), directory });
  const reading: Reading = { yaml: yamlLibrary(), source, references, originAt, anchors: new Map(), size: 0 };
  const written = readNode(root, originAt(root.range[0]), reading);
  if (written.kind === 'group') return written;
  const reason = written.kind === 'refused' ? written.reason : 'must hold lines of "key: value", such as "port: 3000"';
  throw new PorticoError('invalid_settings', `${written.origin.label}: ${reason}`);
}
