import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { axeViolations, press, reaches, runningChromium, signInAndAllow } from '../support/chromium.ts';
import { accepts } from '../support/server-process.ts';

const DEMO = join(import.meta.dirname, '../../examples/demo.ts');

describe('the demo', () => {
  let scratch, demo, closed, output;

  beforeEach('start the demo', () => {
    scratch = mkdtempSync(join(tmpdir(), 'portico-demo-test-'));
    // The leader of a process group, like a job in a terminal.
    demo = spawn(process.execPath, [DEMO], {
      cwd: scratch,
      env: { ...process.env, TMPDIR: scratch, PORTICO_DATA_DIR: join(scratch, 'real-data') },
      detached: true,
    });
    closed = once(demo, 'close');
    output = '';
    for (const stream of [demo.stdout, demo.stderr]) stream.on('data', (chunk) => (output += chunk));
  });

  afterEach('stop the demo', async () => {
    demo.kill();
    await closed;
    rmSync(scratch, { recursive: true });
  });

  async function until(condition) {
    while (!condition()) {
      if (demo.exitCode !== null || demo.signalCode !== null) throw new Error(`The demo ended:\n${output}`);
      await sleep(20);
    }
  }

  async function instructions() {
    await until(() => output.includes('Ctrl-C'));
    const [appUrl, login, password, issuer] = [/Open (\S+)/, /Login: +(\S+)/, /Password: +(\S+)/, /is at (\S+),/].map(
      (pattern) => output.match(pattern)[1],
    );
    return { appUrl, login, password, ports: [appUrl, issuer].map((url) => Number(new URL(url).port)) };
  }

  async function expectNothingLeft(ports = []) {
    expect(await closed, output).to.deep.equal([0, null]);
    expect(readdirSync(scratch)).to.deep.equal([]);
    for (const port of ports) expect(await accepts(port), `port ${port} is open`).to.equal(false);
  }

  describe('in a browser', () => {
    const chromium = runningChromium();

    it('signs in, refreshes and signs out with what it prints, and leaves nothing after Ctrl-C', async () => {
      const { appUrl, ports, ...user } = await instructions();

      await chromium.visit(async (page) => {
        await page.goto(appUrl);
        await press(page, 'Sign in');
        await signInAndAllow(page, user);
        await page.getByRole('heading', { name: 'Hello, Demo User' }).waitFor();
        expect(await page.getByRole('table').innerText()).to.include('demo@example.com');
        expect(await axeViolations(page)).to.deep.equal([]);

        for (const count of [1, 2]) {
          await press(page, 'Refresh tokens');
          await page.getByText(`Token refreshes so far: ${count}`).waitFor();
        }

        await press(page, 'Sign out');
        await reaches(page, 'sign-out');
        await press(page, 'Sign out');
        await page.getByText('You are not signed in.').waitFor();
        await press(page, 'Sign in');
        await reaches(page, 'sign-in');
      });

      process.kill(-demo.pid, 'SIGINT');
      await expectNothingLeft(ports);
    });
  });

  it('ignores the settings of a real installation, and leaves nothing after SIGTERM', async () => {
    const { ports } = await instructions();
    expect(readdirSync(scratch).join()).to.match(/^portico-demo-\w+$/);

    demo.kill('SIGTERM');

    await expectNothingLeft(ports);
  });

  it('leaves nothing when it is stopped while starting', async () => {
    await until(() => readdirSync(scratch, { recursive: true }).some((path) => path.endsWith('portico.yaml')));

    demo.kill('SIGTERM');

    await expectNothingLeft();
    expect(output).to.equal('');
  });
});
