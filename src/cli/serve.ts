import type { Command } from 'commander';
import { limitServerHeap } from '../config/heap.ts';
import { createLog } from '../server/log.ts';
import { describeDatabase } from '../storage/open-database.ts';
import { settingsFor } from './context.ts';
import { print } from './output.ts';

function nextStopSignal(): Promise<string> {
  return new Promise((resolve) => {
    // The listeners stay: npm and a terminal can each deliver the same Ctrl-C, and the second must not cut this short.
    for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => resolve(signal));
  });
}

async function serve(command: Command): Promise<void> {
  limitServerHeap();
  const settings = settingsFor(command);
  const log = await createLog(settings.log);
  const { startServer } = await import('../server/start-server.ts');
  const server = await startServer(settings, log);
  const stopSignal = nextStopSignal();

  const { issuer, host, port } = settings;
  log.info({ issuer, host, port, database: describeDatabase(settings) }, 'listening');
  const setup = server.setupUrl
    ? `\nThere is no admin yet. This link creates one, and works once:\n${server.setupUrl}`
    : '';
  print(`Portico is running at ${issuer}${setup}`);

  log.info({ signal: await stopSignal }, 'stopping');
  await server.stop();
}

export function addServeCommand(program: Command): void {
  program
    .command('serve')
    .description('start the server')
    .action((_options: object, command: Command) => serve(command));
}
