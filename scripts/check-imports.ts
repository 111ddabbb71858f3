// Checks the package in the working directory. Type-only and dynamic imports count like any other.
import { globSync, readFileSync } from 'node:fs';
import { resolve, sep } from 'node:path';
import { isStringLiteralLikeNode } from 'typescript/ast/is';
import { API } from 'typescript/sync';
import { findViolations, type Imports } from './import-rules.ts';

function readImports(files: string[]): Imports {
  const compiler = new API();
  try {
    return new Map(files.map((file) => [file.replaceAll(sep, '/'), specifiersIn(compiler, file)]));
  } finally {
    compiler.close();
  }
}

function specifiersIn(compiler: API, file: string): string[] {
  const { sourceFile } = compiler.createSourceFile(resolve(file), readFileSync(file, 'utf8'));
  return sourceFile.imports.filter(isStringLiteralLikeNode).map((specifier) => specifier.text);
}

const imports = readImports(globSync('{src,migrations}/**/*.ts').toSorted());
const violations = findViolations(imports);

for (const violation of violations) console.error(violation);
if (violations.length > 0) process.exitCode = 1;
else console.log(`The imports of ${imports.size} files point down and form no cycle.`);
