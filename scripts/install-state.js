import { existsSync, readFileSync } from 'node:fs';

// npm writes this last, so an interrupted install leaves none.
const installRecord = 'node_modules/.package-lock.json';

/**
 * Whether node_modules holds what the lock file lists, whichever npm command put it there.
 * @param {{ dev: boolean }} wanted
 * @returns {boolean}
 */
export function isInstalled({ dev }) {
  if (!existsSync(installRecord)) return false;
  const installed = readJson(installRecord).packages;
  const { '': root, ...locked } = readJson('package-lock.json').packages;
  const ownOptional = Object.keys(root.optionalDependencies ?? {}).map((name) => `node_modules/${name}`);

  return Object.entries(locked).every(([path, entry]) => {
    if (entry.dev && !dev) return true;
    if (installed[path]) return installed[path].version === entry.version && existsSync(path);
    if (ownOptional.includes(path)) return !fitsThisMachine(entry);
    return Boolean(entry.optional || entry.devOptional);
  });
}

/** @returns {string[]} */
export function packagesAllowedScripts() {
  const { allowScripts } = readJson('package.json');
  return Object.keys(allowScripts).filter((name) => allowScripts[name]);
}

/**
 * @param {{ os?: string | string[], cpu?: string | string[] }} entry
 * @returns {boolean}
 */
function fitsThisMachine({ os = process.platform, cpu = process.arch }) {
  return [os].flat().includes(process.platform) && [cpu].flat().includes(process.arch);
}

/** @param {string} path */
function readJson(path) {
  return JSON.parse(readFileSync(path, 'utf8'));
}
