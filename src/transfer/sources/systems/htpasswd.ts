import type { Source } from '../source.ts';
import { describedHash } from '../values/credentials.ts';

export const htpasswd: Source = {
  name: 'htpasswd',
  tables: [''],
  open: () => ({
    read(row) {
      const login = row.required('login');
      const hash = row.text('hash') ?? '';
      // As in a shadow file, a leading "!" or a lone "*" locks the account.
      const disabled = hash.startsWith('!') || hash === '*';
      const usable = hash.replace(/^!+|^\*$/, '');
      return { sourceId: login, login, disabled, password: usable ? describedHash(usable) : undefined };
    },
  }),
};
