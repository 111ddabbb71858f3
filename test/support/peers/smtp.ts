import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { SMTPServer } from 'smtp-server';
import { parseMail } from '../mailbox.ts';

export async function until(condition) {
  for (let waited = 0; waited < 15_000; waited += 20) {
    if (await condition()) return;
    await sleep(20);
  }
  throw new Error(`Never came true: ${condition}`);
}

/** A real mail server on loopback. `refuse(mail)` may return the error to answer a message with. */
export async function startSmtp(port, { refuse, ...options } = {}) {
  const mails = [];
  const server = new SMTPServer({
    authOptional: true,
    disabledCommands: ['STARTTLS'],
    disableReverseLookup: true,
    closeTimeout: 100,
    async onData(stream, { envelope, user }, done) {
      const mail = await parseMail(await buffer(stream));
      const refusal = refuse?.(mail);
      if (!refusal) mails.push({ ...mail, user, recipients: envelope.rcptTo.map(({ address }) => address) });
      done(refusal);
    },
    ...options,
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return { mails, close: () => new Promise((resolve) => server.close(resolve)) };
}
