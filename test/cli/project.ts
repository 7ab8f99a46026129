import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { connect } from 'node:net';
import { dirname, join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { CONSUMER } from '../support/package.js';
import { PLAIN_ENV } from '../support/processes.js';

export const BIN = join(CONSUMER, 'node_modules', '.bin', 'pierhead');

const ENV = Object.fromEntries(
  Object.entries(PLAIN_ENV).filter(([name]) => !/^(?:PIERHEAD_.*|PORT|NO_COLOR|NODE_PATH)$/.test(name)),
);

/** The source of an app that answers with the value of a JavaScript expression. */
export const answering = (expression) => `export default (request, response) => response.end(String(${expression}));\n`;

/** An app whose `/slow` sends a first piece and is then held until the file `release` exists. */
export const holding = (name) => `
import { existsSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
export default {
  start() { console.log('start ${name}'); },
  stop() { console.log('stop ${name}'); },
  async handle(request, response) {
    if (request.path === '/slow') {
      await response.write('held ');
      while (!existsSync('release')) await delay(10);
    }
    response.end('${name}');
  },
};
`;

/** For what announces itself by no event. */
export const eventually = (check) => vi.waitFor(check, { timeout: 45_000, interval: 25 });

export function isRunning(pid) {
  try {
    // A process that has ended stays until its parent asks, and the first process of a container may never ask.
    const isZombie = pid > 0 && process.platform === 'linux' && /\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
    return !isZombie && process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** All the processes below `pid`, on Linux. */
export function descendantsOf(pid) {
  const read = (thread) => readFileSync(`/proc/${pid}/task/${thread}/children`, 'utf8').match(/\d+/g) ?? [];
  try {
    return readdirSync(`/proc/${pid}/task`)
      .flatMap(read)
      .flatMap((child) => [Number(child), ...descendantsOf(child)]);
  } catch {
    return [];
  }
}

/** Whether a server that the test started has let go of its port. */
export async function isClosed(url) {
  const socket = connect(Number(new URL(url).port), '127.0.0.1');
  return once(socket, 'connect').then(
    () => !socket.destroy(),
    () => true,
  );
}

/** A folder with a space in its path, in which the installed command is run. All that it starts ends with the test. */
export async function makeProject(files = {}) {
  const home = await mkdtemp(join(CONSUMER, 'test '));
  const folder = join(home, 'my app');
  const cache = join(home, 'cache');
  const groups = new Set();
  await mkdir(folder);
  onTestFinished(async () => {
    for (const pid of groups) if (isRunning(-pid)) process.kill(-pid, 'SIGKILL');
    await rm(home, { recursive: true, force: true, maxRetries: 5 });
  });

  /** Each file appears whole, by a rename, however busy the machine is. */
  async function write(contents) {
    for (const [name, content] of Object.entries(contents)) {
      const isData = typeof content !== 'string' && !(content instanceof Uint8Array);
      await mkdir(dirname(join(folder, name)), { recursive: true });
      await writeFile(join(home, 'new'), isData ? JSON.stringify(content) : content);
      await rename(join(home, 'new'), join(folder, name));
    }
  }

  /** `next(pattern)` waits for a match in the output that comes after the last one. */
  function launch(args, { env, program = BIN, cwd = folder } = {}) {
    const child = spawn(program, args, { cwd, env: { ...ENV, XDG_CACHE_HOME: cache, ...env }, detached: true });
    groups.add(child.pid);
    const result = { stdout: '', stderr: '' };
    const cursors = { stdout: 0, stderr: 0 };
    for (const name of ['stdout', 'stderr']) {
      child[name].setEncoding('utf8').on('data', (text) => {
        result[name] += text;
      });
    }
    const ended = once(child, 'close').then(([status, signal]) => {
      const background = /^Process (\d+)/m.exec(result.stdout);
      if (background) groups.add(Number(background[1]));
      return { status: status ?? signal, ...result };
    });
    const nextIn = (name) => (pattern) =>
      new Promise((resolve, reject) => {
        const check = () => {
          const match = pattern.exec(result[name].slice(cursors[name]));
          if (!match) return;
          cursors[name] += match.index + match[0].length;
          child[name].off('data', check);
          resolve(match);
        };
        child[name].on('data', check);
        check();
        ended.then(() => reject(new Error(`Ended without ${pattern}:\n${result.stdout}${result.stderr}`)));
      });
    return { child, result, ended, next: nextIn('stdout'), nextError: nextIn('stderr') };
  }

  /** Runs a command to its end. */
  function pierhead(args, { input = '', ...options } = {}) {
    const { child, ended } = launch(args, options);
    child.stdin.on('error', () => {}).end(input);
    return ended;
  }

  /** `pierhead run`, once it listens. The port is a free one, unless a flag or `env` says otherwise. */
  async function serve(args = [], { env = { PIERHEAD_PORT: '0' }, ...options } = {}) {
    const running = launch(['run', ...args], { env, ...options });
    const [, url] = await running.next(/Listening on (\S+)\/\n/);
    const text = async (path = '/', init = {}) => (await fetch(url + path, init)).text();
    /** Saves files, and waits until they are deployed. */
    const save = (contents) => write(contents).then(() => running.next(/Redeployed.*\n/));
    return { ...running, url, text, save };
  }

  await write(files);
  return { folder, cache, write, launch, pierhead, serve };
}

/** Makes a project and serves it. */
export async function serveProject(files, args = [], options = {}) {
  const project = await makeProject(files);
  return { ...project, ...(await project.serve(args, options)) };
}

/** What a command that fails must give: one line on standard error, and nothing else. */
export const oneLine = (pattern, status = 1) => ({
  status,
  stdout: '',
  stderr: {
    asymmetricMatch: (text) => /^pierhead: .*\n$/.test(text) && pattern.test(text),
    toString: () => `${pattern}`,
  },
});
