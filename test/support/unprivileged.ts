import { execFileSync } from 'node:child_process';

/** The command as it is, or for root: run as nobody, who is given `folder`. */
export function unprivileged(folder: string, command: string[]): string[] {
  if (process.getuid?.() !== 0) return command;
  execFileSync('chown', ['-R', '65534:65534', folder]);
  return ['setpriv', '--reuid=65534', '--regid=65534', '--clear-groups', ...command];
}
