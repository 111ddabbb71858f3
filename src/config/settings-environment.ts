import { accepts, declaredKeys, type Shape, shapeAt } from './shape.ts';
import { closestName, didYouMean } from './suggestion.ts';
import { FILE_SUFFIX, readVariable, type Surroundings } from './variables.ts';
import { type Origin, overlay, refused, unpack, type Written } from './written.ts';

const PREFIX = 'PORTICO_';
export const CONFIG_VARIABLE = 'PORTICO_CONFIG';

// Kubernetes injects these for every service named portico or portico-something.
const SERVICE_LINK = /_(SERVICE_HOST|SERVICE_PORT(_\w+)?|PORT_\d+_(TCP|UDP|SCTP)(_PROTO|_PORT|_ADDR)?)$/;
const SERVICE_ADDRESS = /^(tcp|udp|sctp):\/\//;

type Path = (string | number)[];

interface Assignment {
  path: Path;
  value: Written;
}

/** The key that a variable sets, if the schema has it. */
function pathOf(name: string, root: Shape): Path | undefined {
  if (name !== name.toUpperCase()) return undefined;
  const path: Path = [];
  let shape = root;
  for (const segment of name.slice(PREFIX.length).toLowerCase().split('__')) {
    const key = accepts(shape, 'list') && /^(0|[1-9]\d{0,5})$/.test(segment) ? Number(segment) : segment;
    shape = shapeAt(shape, key);
    if (key === '' || shape.length === 0) return undefined;
    path.push(key);
  }
  return path;
}

/** The name without its `_FILE` suffix, unless that is part of a key, as in `database_ca_file`. */
function baseName(name: string, root: Shape): string {
  if (!name.endsWith(FILE_SUFFIX)) return name;
  const path = pathOf(name, root) ?? [];
  const isKey = declaredKeys(path.slice(0, -1).reduce<Shape>(shapeAt, root)).includes(String(path.at(-1)));
  return isKey ? name : name.slice(0, -FILE_SUFFIX.length);
}

function namesBelow(shape: Shape, index: string, depth = 5): string[] {
  if (depth === 0) return [];
  const keys = accepts(shape, 'list') ? [Number(index)] : declaredKeys(shape);
  return keys.flatMap((key) => {
    const name = String(key).toUpperCase();
    return [name, ...namesBelow(shapeAt(shape, key), index, depth - 1).map((rest) => `${name}__${rest}`)];
  });
}

function unknownVariable(name: string, root: Shape): string {
  const known = ['CONFIG', ...namesBelow(root, /_(\d+)(_|$)/.exec(name)?.[1] ?? '0')];
  const typed = name.slice(PREFIX.length);
  const stem = typed.endsWith(FILE_SUFFIX) ? closestName(typed.slice(0, -FILE_SUFFIX.length), known) : undefined;
  const takesSuffix = stem !== undefined && stem !== 'CONFIG' && !stem.endsWith(FILE_SUFFIX);
  const meant = takesSuffix ? stem + FILE_SUFFIX : (stem ?? closestName(typed, known));
  return `${name}: is not a known setting${didYouMean(meant && PREFIX + meant)}`;
}

/** A whole before its parts, and items in the order of their numbers. */
function byPath({ path: a }: Assignment, { path: b }: Assignment): number {
  for (const [index, key] of a.entries()) {
    const other = b[index];
    if (other === undefined) return 1;
    if (key === other) continue;
    if (typeof key === 'number' && typeof other === 'number') return key - other;
    return String(key) < String(other) ? -1 : 1;
  }
  return a.length - b.length;
}

function assign(existing: Written | undefined, [key, ...rest]: Path, value: Written, shape: Shape): Written {
  if (key === undefined) return overlay(existing, value, shape);
  const parent = existing === undefined || existing.kind === 'unset' ? undefined : unpack(existing, shape);
  const origin = parent?.origin ?? value.origin;

  if (typeof key === 'number') {
    if (parent && parent.kind !== 'list') return parent;
    const items = [...(parent?.items ?? [])];
    if (key > items.length) return refused(value.origin, `has no item ${items.length}; number from 0, without gaps`);
    items[key] = assign(items[key], rest, value, shapeAt(shape, key));
    return { kind: 'list', origin, items };
  }
  if (parent && parent.kind !== 'group') return parent;
  const entries = new Map(parent?.entries);
  // A variable's name cannot show the letter case of a key that people chose.
  const declared = declaredKeys(shape).includes(key);
  const name = declared ? key : ([...entries.keys()].find((written) => written.toLowerCase() === key) ?? key);
  entries.set(name, assign(entries.get(name), rest, value, shapeAt(shape, key)));
  return { kind: 'group', origin, entries };
}

/** Lays the PORTICO_ variables over `base`. Those in `referenced` serve the file and need not be settings. */
export function applyEnvironment(
  base: Written,
  root: Shape,
  surroundings: Surroundings,
  referenced: ReadonlySet<string>,
): { written: Written; unknown: string[] } {
  const env = Object.fromEntries(
    Object.entries(surroundings.env).filter(
      ([name, text = '']) => name.startsWith(PREFIX) && text && !(name.endsWith('_PORT') && SERVICE_ADDRESS.test(text)),
    ),
  );
  const assignments: Assignment[] = [];
  const unknown: string[] = [];
  for (const name of Object.keys(env).toSorted()) {
    const setting = baseName(name, root);
    const path = pathOf(setting, root);
    if (path === undefined) {
      const expected = name === CONFIG_VARIABLE || referenced.has(name) || SERVICE_LINK.test(name);
      if (!expected) unknown.push(unknownVariable(name, root));
      continue;
    }
    const origin: Origin = { label: name, directory: surroundings.cwd };
    const variable = readVariable(setting, { env, cwd: surroundings.cwd });
    assignments.push({ path, value: { ...variable, origin } });
  }
  const written = assignments.toSorted(byPath).reduce((tree, { path, value }) => assign(tree, path, value, root), base);
  return { written, unknown };
}
