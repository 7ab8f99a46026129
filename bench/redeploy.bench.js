import { mkdtemp, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { compare, ROUNDS } from './support/compare.js';
import { benchPath, startProgram } from './support/processes.js';

const REQUIRED = 1;
const REDEPLOYS = 50;
const SAVE_TIMEOUT = 20_000;
/** Both share a core, so each must have finished its work on the last save before the other is timed. */
const PAUSE = 1200;

const APPS = {
  small: 'const app = (request: unknown, response: { end(text: string): void }) => response.end(String(version));',
  express: `import express from 'express';
const app = express().get('/', (request, response) => response.end(String(version)));`,
};

const RUNNERS = {
  'pierhead run': {
    main: 'export default app;',
    args: (app) => [benchPath('../dist/bin.cjs'), 'run', app, '--port=0', '--quiet'],
  },
  // A restart needs the port that the last process had.
  'tsx watch': {
    main: `import { createServer } from 'node:http';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
const note = new URL('port', import.meta.url);
const server = createServer(app);
server.listen(existsSync(note) ? Number(readFileSync(note, 'utf8')) : 0, '127.0.0.1', () => {
  writeFileSync(note, String(server.address().port));
  console.log('http://127.0.0.1:' + server.address().port + '/');
});`,
    args: (app) => [benchPath('../node_modules/tsx/dist/cli.mjs'), 'watch', app],
  },
};

/** Runs `use` with `write()`, and `save()`, which also waits for the new answer and gives the milliseconds until it. */
async function withApp(name, source, use) {
  const folder = await mkdtemp(join(tmpdir(), 'pierhead-'));
  let version = 0;
  const write = () => writeFile(join(folder, 'version.ts'), `export const version: number = ${++version};\n`);
  await write();
  await writeFile(join(folder, 'app.mts'), `import { version } from './version.ts';\n${source}\n${RUNNERS[name].main}`);
  await symlink(benchPath('../node_modules'), join(folder, 'node_modules'));
  const program = startProgram(process.execPath, RUNNERS[name].args(join(folder, 'app.mts')));
  try {
    const url = await program.nextLine(/http:\S+/);
    const get = async () => Number(await (await fetch(url)).text());
    const save = async () => {
      const start = performance.now();
      await write();
      while ((await get().catch(() => undefined)) !== version) {
        if (performance.now() - start > SAVE_TIMEOUT) throw new Error(`${name} did not answer with the new version`);
        await delay(2);
      }
      return performance.now() - start;
    };
    await use({ write, save, pid: program.pid });
  } finally {
    await program.stop();
    await rm(folder, { recursive: true });
  }
}

function compareSaves(source, measure, required) {
  const afterPause = (app) => () => delay(PAUSE).then(() => measure(app));
  return withApp('pierhead run', source, (ours) =>
    withApp('tsx watch', source, (theirs) =>
      compare({
        contenders: { 'pierhead run': afterPause(ours), 'tsx watch': afterPause(theirs) },
        peer: 'tsx watch',
        unit: 'ms',
        lowerIsBetter: true,
        required,
        rounds: ROUNDS + 2,
      }),
    ),
  );
}

export default {
  'redeploy: from a save to the new answer': () => compareSaves(APPS.small, ({ save }) => save(), REQUIRED),

  'redeploy: an app that imports Express': () => compareSaves(APPS.express, ({ save }) => save(), REQUIRED),

  'redeploy: the second of two saves 50 ms apart': () =>
    compareSaves(APPS.small, ({ write, save }) => write().then(() => delay(50).then(save)), REQUIRED),

  // No spare is ready by then, so this times the start of a process.
  'redeploy: the fourth of saves that each follow the answer at once': () =>
    compareSaves(APPS.small, ({ save }) => save().then(save).then(save).then(save)),

  [`redeploy: the supervisor's memory over ${REDEPLOYS} more`]: () =>
    withApp('pierhead run', APPS.small, async ({ save, pid }) => {
      const weighAfter = async (saves) => {
        for (let count = 0; count < saves; count++) await save();
        return Number(/VmRSS:\s*(\d+)/.exec(await readFile(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
      };
      const before = await weighAfter(10);
      const contenders = { after: () => weighAfter(REDEPLOYS), before: async () => before };
      await compare({ contenders, peer: 'before', unit: 'MiB', lowerIsBetter: true, required: 1.25, rounds: 1 });
    }),
};
