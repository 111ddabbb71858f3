import { readFileSync } from 'node:fs';
import { z } from 'zod';

const loopbackUrl = z.url({ protocol: /^http$/, hostname: /^127\.0\.0\.1$/ }).transform((text) => new URL(text));

/** A running server, as a `peer.json` describes it. */
export const descriptionSchema = z.object({
  peer: z.string(),
  version: z.string().default(''),
  pid: z.int(),
  ready_ms: z.number().optional(),
  issuer: z.string(),
  authorization_endpoint: loopbackUrl,
  token_endpoint: loopbackUrl,
  introspection_endpoint: loopbackUrl,
  userinfo_endpoint: loopbackUrl,
  client_id: z.string(),
  client_secret: z.string(),
  redirect_uri: z.string(),
  client_scope: z.string(),
  user_scope: z.string(),
  /** What to ask for to get a JWT. Without it the server is taken to issue nothing else. */
  resource: z.string().optional(),
  username: z.string(),
  password: z.string(),
});

export interface Subject extends z.output<typeof descriptionSchema> {
  label: string;
  role: 'portico' | 'baseline' | 'peer';
  /** Who signs in, in turn. All have the same password. */
  usernames: string[];
}

export function readPeer(file: string): Subject {
  const described = descriptionSchema.parse(JSON.parse(readFileSync(file, 'utf8')));
  const label = `${described.peer} ${described.version}`.trim();
  return { ...described, label, role: 'peer', usernames: [described.username] };
}

const MS_PER_TICK = 10;

function sumWithChildren(pid: number, file: string, read: (text: string) => number): number {
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g) ?? [];
  return [pid, ...children].reduce<number>((sum, each) => sum + read(readFileSync(`/proc/${each}/${file}`, 'utf8')), 0);
}

/** User and system time of all threads and workers. */
export function cpuMsOf(pid: number): number {
  return sumWithChildren(pid, 'stat', (stat) => {
    const [user, system] = stat.slice(stat.lastIndexOf(')')).split(' ').slice(12, 14);
    return (Number(user) + Number(system)) * MS_PER_TICK;
  });
}

export function residentMibOf(pid: number): number {
  return sumWithChildren(pid, 'status', (status) => Number(/VmRSS:\s*(\d+)/.exec(status)?.[1]) / 1024);
}
