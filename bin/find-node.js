const { spawnSync } = require('child_process');
const { dirname, join } = require('path');

/**
 * The running Node if it is new enough, else the one from the optional `node-linux-*` package.
 * @param {string} minimum such as `22.13`
 * @returns {string} the path of the binary
 */
function findNode(minimum) {
  if (process.versions.node.localeCompare(minimum, 'en', { numeric: true }) >= 0) return process.execPath;

  const bundled = bundledNode();
  // It is installed on every Linux, but does not start with musl or an old glibc.
  if (bundled && spawnSync(bundled, ['--version']).status === 0) return bundled;
  throw new Error(`Node ${minimum} or newer is needed (24 is best), but this is Node ${process.versions.node}.`);
}

/** @returns {string | undefined} */
function bundledNode() {
  try {
    return join(dirname(require.resolve(`node-${process.platform}-${process.arch}/package.json`)), 'bin', 'node');
  } catch (error) {
    if (error.code === 'MODULE_NOT_FOUND') return undefined;
    throw error;
  }
}

module.exports = { findNode };
