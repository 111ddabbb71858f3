import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

// Resolved through the package's own import map, so it is the same from src/ and from dist/src/.
const packageRoot = dirname(fileURLToPath(import.meta.resolve('#package.json')));

export function packagePath(...segments: string[]): string {
  return join(packageRoot, ...segments);
}

export function packageVersion(): string {
  const { version }: { version: string } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8'));
  return version;
}
