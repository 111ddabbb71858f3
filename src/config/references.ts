import { randomBytes } from 'node:crypto';
import { FILE_SUFFIX, readVariable, type Surroundings } from './variables.ts';
import { type Origin, refused, type Written } from './written.ts';

const BRACED = /\$\{[^\s{}"'\\]*\}|\$\$\{(?![^\s{}"'\\]*\})/g;
const REFERENCE = /\$\$\{|\$\{(?:([A-Za-z_]\w*)\})?/g;

/**
 * The `${VAR}` references of one file. They are hidden from the YAML parser, to which braces are syntax, and filled
 * in only in the values it returns, so a variable cannot change the structure and a comment refers to nothing.
 */
export class References {
  /** The variables that values referred to, with their `_FILE` forms. */
  readonly names = new Set<string>();
  readonly #marker = `ref${randomBytes(8).toString('hex')}x`;
  readonly #hidden: string[] = [];
  readonly #surroundings: Surroundings;

  constructor(surroundings: Surroundings) {
    this.#surroundings = surroundings;
  }

  hide(source: string): string {
    return source.replaceAll(BRACED, (match) => `${this.#marker}${this.#hidden.push(match) - 1}x`);
  }

  reveal(text: string): string {
    const placeholder = new RegExp(`${this.#marker}(\\d+)x`, 'g');
    return text.replaceAll(placeholder, (match, index: string) => this.#hidden[Number(index)] ?? match);
  }

  fill(revealed: string, at: Origin): Written {
    const used = new Set<string>();
    const reasons = new Set<string>();
    const text = revealed.replaceAll(REFERENCE, (match, name: string | undefined) => {
      if (match === '$${') return '${';
      if (name === undefined) {
        reasons.add('has a ${ that is not of the form ${NAME}; write $${ for the characters themselves');
        return '';
      }
      used.add(name);
      this.names.add(name).add(name + FILE_SUFFIX);
      const variable = readVariable(name, this.#surroundings);
      if (variable.kind === 'text') return variable.text;
      reasons.add(variable.kind === 'unset' ? `needs the variable ${name}, which is unset or empty` : variable.reason);
      return '';
    });
    if (reasons.size > 0) return refused(at, [...reasons].join('; '));
    if (used.size === 0) return { kind: 'text', origin: at, text };
    const origin = { ...at, label: `${at.label}, from ${[...used].join(' and ')}` };
    return { kind: 'text', origin, text, fromVariable: true };
  }
}
