// `pierhead run` beside the same app on a Server of its own, which is what the command costs.
import { mkdir, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { compare } from './support/compare.js';
import { withFolder } from './support/folder.js';
import { benchPath, startProgram } from './support/processes.js';
import { wrk } from './support/wrk.js';

const APP = `import { sequence, sessions } from 'pierhead/handlers';
const visit = async (request, response) => {
  if (request.path !== '/visit') return false;
  const session = await request.session();
  if (!session.get('user')) session.set('user', 'Ada');
  response.end(session.get('user'));
};
const greet = (request, response) => request.path === '/hello' && response.end('Hello');
export default sequence(greet, sessions({}, visit));`;

const MAIN = `import { Server } from 'pierhead';
import handler from './app.mts';
const server = new Server({ handler });
await server.start();
console.log(server.url);`;

const RUNNERS = {
  'pierhead run': (folder) => [benchPath('../dist/bin.cjs'), 'run', join(folder, 'app.mts'), '--port=0', '--quiet'],
  'a Server under tsx': (folder) => [benchPath('../node_modules/tsx/dist/cli.mjs'), join(folder, 'main.mts')],
};
const PEER = 'a Server under tsx';

/** Runs `use` with a function that starts a runner, and resolves to its program once that has a `url`. */
function withApp(use) {
  return withFolder(async (folder) => {
    await writeFile(join(folder, 'app.mts'), APP);
    await writeFile(join(folder, 'main.mts'), MAIN);
    await mkdir(join(folder, 'node_modules'));
    await symlink(benchPath('..'), join(folder, 'node_modules/pierhead'));
    const programs = [];
    try {
      await use(async (name) => {
        const program = startProgram(process.execPath, RUNNERS[name](folder));
        programs.push(program);
        return { ...program, url: await program.nextLine(/http:\S+/) };
      });
    } finally {
      await Promise.all(programs.map((program) => program.stop()));
    }
  });
}

/** All the processes of a runner share one core, so the rate counts the work of each. */
function compareTraffic(path, loadOf = () => ({})) {
  return withApp(async (start) => {
    const contenders = {};
    for (const name of Object.keys(RUNNERS)) {
      const url = new URL(path, (await start(name)).url).href;
      const load = await loadOf(url);
      await wrk(url, { ...load, isWarmUp: true });
      contenders[name] = async () => (await wrk(url, load)).rate;
    }
    await compare({ contenders, peer: PEER, unit: 'requests/s' });
  });
}

const inSession = async (url) => ({ session: (await fetch(url)).headers.get('set-cookie').split(';')[0] });

export default {
  'pierhead run: from its start to the first answer': () =>
    withApp((start) => {
      const time = async (name) => {
        const began = performance.now();
        const { url, stop } = await start(name);
        await (await fetch(new URL('/hello', url))).text();
        const duration = performance.now() - began;
        await stop();
        return duration;
      };
      const contenders = Object.fromEntries(Object.keys(RUNNERS).map((name) => [name, () => time(name)]));
      return compare({ contenders, peer: PEER, unit: 'ms', lowerIsBetter: true });
    }),

  'pierhead run: keep-alive': () => compareTraffic('/hello'),

  'pierhead run: a connection for each request': () => compareTraffic('/hello', () => ({ closes: true })),

  'pierhead run: a session in memory': () => compareTraffic('/visit', inSession),
};
