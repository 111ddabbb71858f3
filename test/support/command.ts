import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '../../src/config/package-files.ts';
import { App } from './app.ts';
import { Browser } from './browser.ts';
import { CLIENTS } from './portico.ts';
import { freePort } from './ports.ts';

const FROM_SOURCE = [process.execPath, packagePath('src/cli/main.ts')];

/** This process's environment without the developer's own Portico settings. */
export function cleanEnvironment() {
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('PORTICO_')));
}

/** A program that has been started, and what it has written so far. */
export class Running {
  child;
  stdout = '';
  stderr = '';
  /** The exit code, or the name of the signal that ended it. */
  status;
  /** Resolves to this object once the program has ended. */
  ended;

  /** With `input: null`, standard input stays open. */
  constructor([program, ...args], { input = '', ...options } = {}) {
    this.child = spawn(program, args, options);
    for (const stream of ['stdout', 'stderr']) {
      this.child[stream].setEncoding('utf8').on('data', (text) => {
        this[stream] += text;
        this.child.emit('output');
      });
    }
    // A program may end without reading its input.
    this.child.stdin.on('error', () => {});
    if (input !== null) this.child.stdin.end(input);
    this.ended = once(this.child, 'close').then(([code, signal]) => Object.assign(this, { status: code ?? signal }));
  }

  get json() {
    return JSON.parse(this.succeeded().stdout);
  }

  /** Standard error as log lines. Throws when anything else is there. */
  get logs() {
    return this.stderr.match(/.+/g)?.map((line) => JSON.parse(line)) ?? [];
  }

  succeeded() {
    if (this.status !== 0) throw this.#failure(`ended with ${this.status}`);
    return this;
  }

  /** Waits until either stream holds `text`. */
  async printed(text) {
    while (!this.stdout.includes(text) && !this.stderr.includes(text)) {
      if (this.status !== undefined) throw this.#failure(`ended with ${this.status} before printing "${text}"`);
      await Promise.race([once(this.child, 'output'), this.ended]);
    }
    return this;
  }

  stop(signal = 'SIGTERM') {
    this.child.kill(signal);
    return this.ended;
  }

  #failure(what) {
    return new Error(`${this.child.spawnargs.join(' ')} ${what}:\n${this.stdout}${this.stderr}`);
  }
}

/** The `portico` command as real processes, in a working directory of their own that holds `portico.yaml`. */
export class CommandLine {
  directory;
  written;
  #program;
  #env;
  #started = [];

  /** `program` is what stands for `portico`; by default the source, on this Node. */
  constructor(written, { program = FROM_SOURCE, env = cleanEnvironment() } = {}) {
    this.directory = mkdtempSync(join(tmpdir(), 'portico-command-'));
    this.#program = program;
    this.#env = env;
    this.configure(written);
  }

  /** On a new database and a free port, with the client `shop`. */
  static async create(engine, written = {}, options?) {
    const base = { port: await freePort(), database_url: await engine.createDatabase(), clients: [CLIENTS.shop] };
    return new CommandLine({ ...base, passwords: { failure_delay: '0s' }, ...written }, options);
  }

  /** On the database and master secret of a server in this process. */
  static beside(portico) {
    const { data_dir, database_url } = portico.written;
    return new CommandLine({ data_dir, database_url });
  }

  configure(changes) {
    this.written = { ...this.written, ...changes };
    writeFileSync(this.path('portico.yaml'), JSON.stringify(this.written));
  }

  path(...parts) {
    return join(this.directory, ...parts);
  }

  /** `args` is a list, or words separated by spaces. `wrap` may put another program in front of the command. */
  start(args, { input, env, wrap = (words) => words } = {}) {
    const words = wrap([...this.#program, ...(typeof args === 'string' ? args.split(' ') : args)]);
    const running = new Running(words, { input, cwd: this.directory, env: { ...this.#env, ...env } });
    this.#started.push(running);
    return running;
  }

  run(args, options?) {
    return this.start(args, options).ended;
  }

  /** Resolves once the server has printed its address. */
  serve(env?) {
    return this.start('serve', { env }).printed('Portico is running at');
  }

  async destroy() {
    await Promise.all(this.#started.map((running) => running.stop('SIGKILL')));
    rmSync(this.directory, { recursive: true, force: true });
  }

  get issuer() {
    return this.written.issuer ?? `http://localhost:${this.written.port}`;
  }

  fetch(target, init = {}) {
    const { pathname, search } = new URL(String(target).startsWith('/') ? this.issuer + target : target);
    return fetch(`http://127.0.0.1:${this.written.port}${pathname}${search}`, { redirect: 'manual', ...init });
  }

  browser() {
    return new Browser(this);
  }

  app(client = CLIENTS.shop) {
    return new App(this, client);
  }
}

/** Call in a describe body. Returns a function that makes command lines, which are destroyed after each test. */
export function commandLines(engine) {
  const made = [];
  afterEach('end the commands', () => Promise.all(made.splice(0).map((cli) => cli.destroy())));
  return async (written?, options?) => {
    const cli = await CommandLine.create(engine, written, options);
    made.push(cli);
    return cli;
  };
}
