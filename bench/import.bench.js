import { compare } from './support/compare.js';
import { MEASURED_CORE, runOn } from './support/processes.js';

const NAMES = ['pierhead', 'pierhead/server', 'pierhead/client', 'node:http', 'undici', 'fastify'];

async function timeImport(name) {
  const code = `const start = performance.now(); await import('${name}'); process.stdout.write(\`\${performance.now() - start}\`);`;
  return Number(await runOn(MEASURED_CORE, process.execPath, ['--input-type=module', '--eval', code]));
}

export default {
  'import time: in a new process': () =>
    compare({
      contenders: Object.fromEntries(NAMES.map((name) => [name, () => timeImport(name)])),
      peer: 'undici',
      unit: 'ms',
      rounds: 11,
    }),
};
