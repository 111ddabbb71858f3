import { messageOf } from '../../src/config/errors.ts';
import type { Step } from './cases.ts';
import { Connection } from './connection.ts';
import { cpuMsOf } from './subject.ts';

export interface Round {
  perSecond: number;
  p99Ms: number;
  cpuMs: number;
  failures: string[];
}

export function quantile(values: number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const place = (sorted.length - 1) * share;
  return (sorted[Math.floor(place)] + sorted[Math.ceil(place)]) / 2;
}

/** Repeats each step on a connection of its own. Only right answers count, and those under way are waited for. */
export async function runRound(steps: Step[], seconds: number, pid: number): Promise<Round> {
  const times: number[] = [];
  const failures: string[] = [];
  const [started, cpuBefore] = [performance.now(), cpuMsOf(pid)];

  async function repeat(step: Step): Promise<void> {
    const connection = new Connection();
    for (let sent = performance.now(); sent < started + seconds * 1000; sent = performance.now()) {
      try {
        await step(connection);
        times.push(performance.now() - sent);
      } catch (error) {
        failures.push(messageOf(error));
      }
    }
    connection.close();
  }

  await Promise.all(steps.map(repeat));
  return {
    perSecond: (times.length * 1000) / (performance.now() - started),
    p99Ms: quantile(times, 0.99),
    cpuMs: (cpuMsOf(pid) - cpuBefore) / times.length,
    failures,
  };
}
