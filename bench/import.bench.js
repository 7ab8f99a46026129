import { compare } from './support/compare.js';
import { MEASURED_CORE, runOn } from './support/processes.js';

const NAMES = ['pierhead', 'pierhead/server', 'pierhead/client', 'node:http', 'undici', 'fastify'];

/** A feature loads its files when it is set up, so an import alone does not show all that a program waits for. */
const SET_UPS = {
  'pierhead, a Server': "new (await import('pierhead')).Server({ handler() {} })",
  'pierhead, an HttpClient': "new (await import('pierhead')).HttpClient()",
  'undici, an Agent': "new (await import('undici')).Agent()",
  fastify: "await (await import('fastify')).default().ready()",
};

async function time(program) {
  const code = `const start = performance.now(); ${program}; process.stdout.write(\`\${performance.now() - start}\`);`;
  return Number(await runOn(MEASURED_CORE, process.execPath, ['--input-type=module', '--eval', code]));
}

export default {
  'import time: in a new process': () =>
    compare({
      contenders: Object.fromEntries(NAMES.map((name) => [name, () => time(`await import('${name}')`)])),
      peer: 'undici',
      unit: 'ms',
      rounds: 11,
    }),

  'import time: with the set-up of one feature': () =>
    compare({
      contenders: Object.fromEntries(Object.entries(SET_UPS).map(([name, program]) => [name, () => time(program)])),
      peer: 'undici, an Agent',
      unit: 'ms',
      rounds: 7,
    }),
};
