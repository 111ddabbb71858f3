import { posix } from 'node:path';

/** The specifiers that each file imports, by its path from the package root. */
export type Imports = Map<string, string[]>;

/** From the top down. A folder may import from its own layer and from those below. */
const layers = [
  { name: 'entry', folders: ['cli', 'server'] },
  { name: 'edges', folders: ['oidc', 'sign-in', 'self-service', 'admin', 'transfer'] },
  {
    name: 'core',
    folders: [
      'accounts',
      'credentials',
      'clients',
      'sessions',
      'federation',
      'outbox',
      'audit',
      'webhooks',
      'installation',
      'jobs',
    ],
  },
  { name: 'base', folders: ['storage', 'hashing', 'config', 'web'] },
];

const httpPackages = /^(koa|@koa|oidc-provider)(\/|$)/;

export function findViolations(imports: Imports): string[] {
  const misplaced = [...imports].flatMap(([file, specifiers]) => {
    if (!layerOf(file)) return [`${file}: its folder is in no layer; add it in scripts/import-rules.ts`];
    return specifiers.flatMap((specifier) => {
      const reason = whyForbidden(file, specifier);
      return reason ? [`${file} imports ${specifier}: ${reason}`] : [];
    });
  });
  return [...misplaced, ...findCycles(imports).map((cycle) => `cycle: ${cycle.join(' -> ')}`)];
}

function whyForbidden(file: string, specifier: string): string | undefined {
  const from = layerOf(file);
  const target = resolve(file, specifier);
  if (target === undefined) {
    return from?.name === 'core' && httpPackages.test(specifier) ? 'the core knows nothing of HTTP' : undefined;
  }
  if (target.startsWith('migrations/')) {
    return folderOf(file) === 'storage' ? undefined : 'only src/storage may import migrations';
  }

  const to = layerOf(target);
  if (!from || !to) return 'that file is in no layer';
  return layers.indexOf(to) < layers.indexOf(from) ? `${from.name} may not import from ${to.name}` : undefined;
}

function findCycles(imports: Imports): string[][] {
  const cycles: string[][] = [];
  const finished = new Set<string>();

  function visit(file: string, trail: string[]): void {
    if (finished.has(file)) return;
    if (trail.includes(file)) {
      cycles.push([...trail.slice(trail.indexOf(file)), file]);
      return;
    }
    for (const specifier of new Set(imports.get(file))) {
      const target = resolve(file, specifier);
      if (target !== undefined) visit(target, [...trail, file]);
    }
    finished.add(file);
  }

  for (const file of imports.keys()) visit(file, []);
  return cycles;
}

/** The imported file, or undefined for a package. */
function resolve(file: string, specifier: string): string | undefined {
  if (!specifier.startsWith('.')) return undefined;
  return posix.join(posix.dirname(file), specifier).replace(/\.js$/, '.ts');
}

function layerOf(file: string): (typeof layers)[number] | undefined {
  return layers.find(({ folders }) => folders.includes(folderOf(file)));
}

function folderOf(file: string): string {
  // Migrations are the storage layer's own, kept apart only to be easy to find.
  if (file.startsWith('migrations/')) return 'storage';
  return /^src\/([^/]+)\//.exec(file)?.[1] ?? '';
}
