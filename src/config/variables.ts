import { resolve } from 'node:path';
import { PorticoError } from './errors.ts';
import { readTextFile } from './text-file.ts';
import type { WrittenText } from './written.ts';

export const FILE_SUFFIX = '_FILE';

export interface Surroundings {
  env: NodeJS.ProcessEnv;
  cwd: string;
}

export type Variable = WrittenText | { kind: 'unset' } | { kind: 'refused'; reason: string };

/** The value of NAME, or the content of the file that NAME_FILE names. */
export function readVariable(name: string, { env, cwd }: Surroundings): Variable {
  const fileVariable = name + FILE_SUFFIX;
  const [text, file] = [name, fileVariable].map((key) => (Object.hasOwn(env, key) ? env[key] : undefined));
  if (text && file) return { kind: 'refused', reason: `both ${name} and ${fileVariable} are set; keep one` };
  if (text) return { kind: 'text', text, fromVariable: true };
  if (!file) return { kind: 'unset' };

  const path = resolve(cwd, file);
  const subject = `the file named by ${fileVariable}`;
  try {
    const content = readTextFile(path).replace(/\r?\n$/, '');
    // Falling back to a default would hide a secret that failed to mount.
    if (!content) return { kind: 'refused', reason: `${subject} is empty` };
    return { kind: 'text', text: content, fromVariable: true };
  } catch (error) {
    if (!(error instanceof PorticoError)) throw error;
    // The path is left out: it is the secret itself when someone took NAME_FILE for NAME.
    return { kind: 'refused', reason: subject + error.message.slice(path.length).replace(/^:/, '') };
  }
}
