import { pino, type DestinationStream, type Logger } from 'pino';
import { messageOf, systemCodeOf } from '../config/errors.ts';
import type { Settings } from '../config/settings-schema.ts';

// A pipe keeps up to 4,096 bytes of one process together. This counts characters, and some take several bytes.
const MAX_GATHERED = 3000;

/** Only these fields: a database error also carries its statement's parameters, password hashes among them. */
function describeError(error: unknown): object {
  const { stack, cause } = error instanceof Error ? error : { stack: undefined, cause: undefined };
  return { message: messageOf(error), code: systemCodeOf(error) || undefined, cause: cause && messageOf(cause), stack };
}

/** Drops a line that cannot be written, as on a full disk. Pino would throw, and keep every such line in memory. */
function lossyStandardError(): DestinationStream {
  const open = (): DestinationStream => pino.destination({ fd: 2, sync: true }).on('error', () => (stream = open()));
  let stream = open();
  return { write: (line) => stream.write(line) };
}

/** Writes the lines of requests that end together at once. */
function gathering(stream: DestinationStream): DestinationStream {
  let lines = '';
  function flush(): void {
    if (lines) stream.write(lines);
    lines = '';
  }
  process.on('exit', flush);
  return {
    write(line) {
      if (lines.length + line.length > MAX_GATHERED) flush();
      if (!lines) process.nextTick(flush);
      lines += line;
    },
  };
}

async function standardError(format: Settings['log']['format']): Promise<DestinationStream> {
  if (format === 'json' || (format === 'auto' && !process.stderr.isTTY)) return gathering(lossyStandardError());
  const { default: pretty } = await import('pino-pretty');
  return pretty({
    destination: 2,
    sync: true,
    singleLine: true,
    colorize: process.stderr.isTTY && !process.env.NO_COLOR,
  });
}

/** Logs go to standard error, which leaves standard output to what a person or script asked for. */
export async function createLog({ level, format }: Settings['log'], destination?: DestinationStream): Promise<Logger> {
  return pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { err: describeError },
    },
    destination ?? (await standardError(format)),
  );
}
