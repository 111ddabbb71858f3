import { invalidHash } from '../hash-checks.ts';
import type { Params } from '../params.ts';
import type { HashFormat, HashParts } from './format.ts';

/** Another format's hash behind a label, in which `$` is the only character special to a regular expression. */
export function prefixed(label: string, inner: HashFormat): HashFormat {
  return {
    mark: new RegExp(`^${label.replaceAll('$', '\\$')}`),
    read(hash: string, params: Params): HashParts {
      if (!hash.startsWith(label)) throw invalidHash(`expected ${label} at the start`);
      return inner.read(hash.slice(label.length), params);
    },
    scheme: inner.scheme,
  };
}
