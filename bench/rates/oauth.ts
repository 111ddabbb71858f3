import type { Connection, Reply } from './connection.ts';
import type { Subject } from './subject.ts';

// oxlint-disable-next-line typescript/no-explicit-any -- each case checks the fields that it uses
export type Answer = Record<string, any>;

export const FORM = 'application/x-www-form-urlencoded';

export function check(holds: unknown, problem: string): asserts holds {
  if (!holds) throw new Error(problem);
}

export function jsonOf({ status, body }: Reply): Answer {
  if (status !== 200) throw new Error(`Status ${status}: ${body.slice(0, 200)}`);
  return JSON.parse(body);
}

export function jwtPart(token: string, part: 'header' | 'claims'): Answer {
  return JSON.parse(Buffer.from(token.split('.')[part === 'header' ? 0 : 1], 'base64url').toString());
}

export async function postAsClient(
  connection: Connection,
  { client_id, client_secret }: Subject,
  url: URL,
  form: Record<string, string>,
): Promise<Answer> {
  const headers = { authorization: `Basic ${btoa(`${client_id}:${client_secret}`)}`, 'content-type': FORM };
  return jsonOf(await connection.send(url, { method: 'POST', headers, body: new URLSearchParams(form).toString() }));
}
