import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { compare } from './support/compare.js';
import { benchPath, startProgram } from './support/processes.js';

const REDEPLOYS = 200;
const SAVE_TIMEOUT = 20_000;

/** Each version holds 1 MiB of heap, so that one which is never collected shows. */
const APP = `import { version } from './version.ts';
const ballast = new Array(2 ** 17).fill(version + 0.5);
function weigh() { gc(); gc(); return process.memoryUsage().heapUsed; }
const answer = (path: string) => String(path === '/heap' ? weigh() : Math.floor(ballast[0]));
`;

const RUNNERS = {
  'pierhead run': {
    main: 'export default (request, response) => response.end(answer(request.path));',
    args: (app) => ['--expose-gc', benchPath('../dist/bin.cjs'), 'run', app, '--port=0', '--quiet'],
  },
  // A restart needs the port that the last process had.
  'tsx watch': {
    main: `import { createServer } from 'node:http';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
const note = new URL('port', import.meta.url);
const server = createServer((request, response) => response.end(answer(request.url)));
server.listen(existsSync(note) ? Number(readFileSync(note, 'utf8')) : 0, '127.0.0.1', () => {
  writeFileSync(note, String(server.address().port));
  console.log('http://127.0.0.1:' + server.address().port + '/');
});`,
    args: (app) => [benchPath('../node_modules/tsx/dist/cli.mjs'), 'watch', app],
  },
};

/** Runs `use` with `save()`, which resolves to the milliseconds until the new answer, and `get(path)`. */
async function withApp(name, use) {
  const folder = await mkdtemp(join(tmpdir(), 'pierhead-'));
  let version = 0;
  const write = () => writeFile(join(folder, 'version.ts'), `export const version: number = ${version};\n`);
  await Promise.all([write(), writeFile(join(folder, 'app.mts'), APP + RUNNERS[name].main)]);
  const program = startProgram(process.execPath, RUNNERS[name].args(join(folder, 'app.mts')));
  try {
    const url = await program.nextLine(/http:\S+/);
    const get = async (path) => Number(await (await fetch(new URL(path, url))).text());
    const save = async () => {
      version++;
      const start = performance.now();
      await write();
      while ((await get('/').catch(() => undefined)) !== version) {
        if (performance.now() - start > SAVE_TIMEOUT) throw new Error(`${name} did not answer with the new version`);
        await delay(2);
      }
      return performance.now() - start;
    };
    await use({ save, get });
  } finally {
    await program.stop();
    await rm(folder, { recursive: true });
  }
}

export default {
  'redeploy: from a save to the new answer': () =>
    withApp('pierhead run', (ours) =>
      withApp('tsx watch', (theirs) =>
        compare({
          contenders: { 'pierhead run': ours.save, 'tsx watch': theirs.save },
          peer: 'tsx watch',
          unit: 'ms',
          rounds: 11,
        }),
      ),
    ),

  [`redeploy: heap over ${REDEPLOYS} more, of 1 MiB each`]: () =>
    withApp('pierhead run', async ({ save, get }) => {
      const weighAfter = async (saves) => {
        for (let count = 0; count < saves; count++) await save();
        return (await get('/heap')) / 2 ** 20;
      };
      const before = await weighAfter(20);
      const contenders = { after: () => weighAfter(REDEPLOYS), before: async () => before };
      await compare({ contenders, peer: 'before', unit: 'MiB', lowerIsBetter: true, required: 1.25, rounds: 1 });
    }),
};
