import type { Command } from 'commander';
import type { Logger } from 'pino';
import { PorticoError } from '../config/errors.ts';
import { limitServerHeap } from '../config/heap.ts';
import type { Settings } from '../config/settings-schema.ts';
import { createLog } from '../server/log.ts';
import { stopSignal } from '../server/stop-signal.ts';
import type { Serving } from '../server/workers/start-workers.ts';
import { describeDatabase } from '../storage/open-database.ts';
import { settingsFor } from './context.ts';
import { print } from './output.ts';

async function start(settings: Settings, log: Logger): Promise<Serving> {
  if (settings.workers > 1) return (await import('../server/workers/start-workers.ts')).startWorkers(settings, log);
  return (await import('../server/start-server.ts')).startServer(settings, log);
}

async function serve(command: Command): Promise<void> {
  limitServerHeap();
  const settings = settingsFor(command);
  const log = await createLog(settings.log);
  const server = await start(settings, log);
  const ending = Promise.race([stopSignal(), ...(server.lost ? [server.lost] : [])]);

  const { issuer, host, port, workers } = settings;
  log.info({ issuer, host, port, workers, database: describeDatabase(settings) }, 'listening');
  const setup = server.setupUrl
    ? `\nThere is no admin yet. This link creates one, and works once:\n${server.setupUrl}`
    : '';
  print(`Portico is running at ${issuer}${setup}`);

  const reason = await ending;
  if (typeof reason === 'string') log.info({ signal: reason }, 'stopping');
  await server.stop();
  if (reason instanceof Error)
    throw new PorticoError(
      'cannot_start',
      `No worker is left, and none starts with the settings of this run. ${reason.message}`,
    );
}

export function addServeCommand(program: Command): void {
  program
    .command('serve')
    .description('start the server')
    .action((_options: object, command: Command) => serve(command));
}
