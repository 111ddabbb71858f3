import { z } from 'zod';
import { readEntries } from '../../audit/audit.ts';
import { operation } from '../operation.ts';
import { isoTime, timeOutput } from '../shapes.ts';
import { outlookOf } from './sign-in-outlook.ts';
import { userFor } from './user-guards.ts';

const text = z.string().nullable();

// The plus keeps the search on the user's entries, which are far fewer than the event's.
const LATEST_ATTEMPTS =
  "WHERE user_id = ? AND +event IN ('sign_in.succeeded', 'sign_in.refused') ORDER BY id DESC LIMIT 10";

export const explain = operation({
  id: 'explainSignIn',
  method: 'GET',
  path: '/users/{id}/sign-in',
  summary: 'Say whether a user can sign in, what stands in the way, and how their last attempts ended',
  response: z.strictObject({
    can_sign_in: z.boolean(),
    ways: z.array(
      z.strictObject({
        kind: z.enum(['password', 'passkey', 'mail_code', 'upstream']),
        upstream: z.string().optional(),
      }),
    ),
    obstacles: z.array(z.string()).describe('One may close a single way and leave another open.'),
    attempts: z.array(
      z.strictObject({ occurred_at: timeOutput, succeeded: z.boolean(), reason: text, client_id: text, ip: text }),
    ),
  }),
  async run(call) {
    const user = await userFor(call.db.read, call.caller, call.param('id'));
    const entries = await readEntries(call.db.read, LATEST_ATTEMPTS, [user.id]);
    const attempts = entries.map(({ occurredAt, event, details: { reason }, clientId, ip }) => ({
      occurred_at: isoTime(occurredAt),
      succeeded: event === 'sign_in.succeeded',
      reason: typeof reason === 'string' ? reason : null,
      client_id: clientId,
      ip,
    }));
    return { ...(await outlookOf(call, user)), attempts };
  },
});
