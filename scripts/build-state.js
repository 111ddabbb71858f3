import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const sources = ['src', 'migrations', 'tsconfig.json', 'package.json', 'package-lock.json'];
const buildRecord = 'dist/.digests';

/** @returns {boolean} whether dist is, file for file, what today's sources were compiled to */
export function isBuilt() {
  return existsSync(buildRecord) && readFileSync(buildRecord, 'utf8') === recordOf(sourceDigest());
}

/** The compiler never deletes the output of a source file that is gone. */
export function removeBuild() {
  rmSync('dist', { recursive: true, force: true });
}

/** @param {string} builtFrom the `sourceDigest` from before the compiler ran */
export function recordBuild(builtFrom) {
  writeFileSync(buildRecord, recordOf(builtFrom));
}

/** @returns {string} */
export function sourceDigest() {
  return digestOf(sources.flatMap(filesAt));
}

/**
 * @param {string} builtFrom
 * @returns {string}
 */
function recordOf(builtFrom) {
  return `${builtFrom}\n${digestOf(filesAt('dist').filter((file) => file !== join(buildRecord)))}\n`;
}

/**
 * Contents rather than times, which git and copying do not keep.
 * @param {string[]} files
 * @returns {string}
 */
function digestOf(files) {
  const hash = createHash('sha256');
  for (const file of files.toSorted()) hash.update(`\0${file}\0`).update(readFileSync(file));
  return hash.digest('hex');
}

/**
 * @param {string} path
 * @returns {string[]}
 */
function filesAt(path) {
  if (!existsSync(path)) return [];
  return statSync(path).isDirectory() ? readdirSync(path).flatMap((name) => filesAt(join(path, name))) : [path];
}
