import type { Command } from 'commander';
import { operationsAt } from '../admin/operations.ts';
import { PorticoError } from '../config/errors.ts';
import { fieldsFrom, managing } from './managing.ts';
import { print } from './output.ts';

export function addApiCommand(program: Command): void {
  const description = 'run any operation of the API directly, such as: api POST /domains name=Example';
  managing(
    program,
    'api <method> <path> [fields...]',
    description,
    async ({ run, args: [method = '', address = '', ...fields] }) => {
      const [path = '', query] = address.replace(/^\/api\/v1(?=\/)/, '').split(/\?(.*)/s);
      const match = operationsAt(path).find(({ op }) => op.method === method.toUpperCase());
      if (!match) throw new PorticoError('not_found', `The API has no operation ${method} ${path}.`);
      const result = await run(match.op, {
        params: match.params,
        query: Object.fromEntries(new URLSearchParams(query)),
        body: fieldsFrom(fields),
      });
      if (result !== undefined) print(JSON.stringify(result, null, 2));
    },
  );
}
