import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Connection } from './connection.ts';
import { jsonOf, type Answer } from './oauth.ts';

export interface Launched {
  /** The discovery document, with `pid` and `ready_ms`. */
  facts: Answer;
  stop(): Promise<void>;
}

/** Runs Node with `args`, and times it from the start of the process to its first discovery document. */
export async function launch(args: string[], port: number, logFile: string): Promise<Launched> {
  const log = openSync(logFile, 'a');
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('PORTICO_')));
  const started = performance.now();
  const child = spawn(process.execPath, args, { env, stdio: ['ignore', log, log] });
  closeSync(log);
  const exited = once(child, 'exit');
  async function stop(): Promise<void> {
    child.kill();
    await exited;
  }

  const discovery = new URL(`http://127.0.0.1:${port}/.well-known/openid-configuration`);
  while (child.exitCode === null && performance.now() - started < 120_000) {
    const connection = new Connection();
    const reply = await connection.send(discovery).catch(() => undefined);
    connection.close();
    if (reply?.status === 200)
      return { facts: { ...jsonOf(reply), pid: child.pid, ready_ms: performance.now() - started }, stop };
    await sleep(10);
  }
  await stop();
  throw new Error(`${args.join(' ')} did not start:\n${readFileSync(logFile, 'utf8').slice(-2000)}`);
}
