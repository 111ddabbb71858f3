const { spawn } = require('child_process');
const { readFileSync } = require('fs');
const { constants } = require('os');
const { isatty } = require('tty');

/** @typedef {{ code: number | null, signal: NodeJS.Signals | null }} Ending */

const passedSignals = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGUSR2'];

/**
 * Runs a program on this process's streams, passing signals on to it until it ends.
 * @param {string} command
 * @param {string[]} args
 * @param {import('child_process').SpawnOptions} [options]
 * @returns {Promise<Ending>}
 */
function runChild(command, args, options) {
  return new Promise((resolve, reject) => {
    const pass = (signal) => {
      // A terminal sends Ctrl-C to its whole foreground job, so the child has it already.
      if (signal !== 'SIGINT' || !inTerminalForeground()) child.kill(signal);
    };
    for (const signal of passedSignals) process.on(signal, pass);

    const child = spawn(command, args, { stdio: 'inherit', ...options });
    child.on('error', reject);
    child.on('exit', (code, signal) => {
      for (const passed of passedSignals) process.removeListener(passed, pass);
      resolve({ code, signal });
    });
  });
}

/**
 * Runs a script that also stops when this process is killed outright, which no signal handler can pass on.
 * @param {string} node
 * @param {string[]} args
 * @returns {Promise<Ending>}
 */
function runNode(node, args) {
  return runChild(node, ['--require', require.resolve('./stop-with-parent.js'), ...args], {
    stdio: ['inherit', 'inherit', 'inherit', 'ipc'],
  });
}

/** @param {Ending} ending */
function endLike({ code, signal }) {
  if (signal) process.kill(process.pid, signal);
  // Still here after a signal: Node ignores some, and process 1 of a container is immune to all.
  process.exit(signal ? 128 + constants.signals[signal] : code);
}

/** @returns {boolean} */
function inTerminalForeground() {
  if (![0, 1, 2].some(isatty)) return false;
  if (process.platform !== 'linux') return true;

  const stat = readFileSync('/proc/self/stat', 'utf8');
  const [, , group, , , foregroundGroup] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return group === foregroundGroup;
}

module.exports = { endLike, runChild, runNode };
