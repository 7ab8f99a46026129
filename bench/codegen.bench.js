// `pierhead codegen` as users run it, in a new process, with the code and the reference to write.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { compare } from './support/compare.js';
import { benchPath, MEASURED_CORE, runOn } from './support/processes.js';

const SHAPES = [
  { type: 'enum', values: ['port', 'starboard'] },
  { pattern: '[A-Z]{4}' },
  { type: 'sf-dictionary', members: { left: { type: 'integer', minimum: 0 }, at: { type: 'date', optional: true } } },
];

/** `count` entries of each of four kinds. */
function specsOf(count, prefix) {
  const each = (make) => Array.from({ length: count }, (_, index) => make(`${prefix}${index}`, index));
  const options = [{ name: 'uses', type: 'integer', default: 1 }];
  return {
    headers: { headers: each((name, index) => ({ name, description: 'A header.', ...SHAPES[index % SHAPES.length] })) },
    compliance: {
      violations: each((name) => ({ name, description: 'A violation.' })),
      modes: each((name) => ({ name: `WITH_${name}`, allows: [name] })),
    },
    'pool-strategies': { strategies: each((name) => ({ name: name.toLowerCase(), options })) },
  };
}

async function timeRun(entries) {
  const root = mkdtempSync(join(tmpdir(), 'pierhead-bench-'));
  try {
    const sources = ['A', 'B'].flatMap((folder) => {
      mkdirSync(join(root, folder));
      for (const [name, spec] of Object.entries(specsOf(entries / 8, folder))) {
        writeFileSync(join(root, folder, `${name}.json`), JSON.stringify(spec, undefined, 2));
      }
      return ['--spec', join(root, folder)];
    });
    const outputs = ['--out', join(root, 'generated'), '--reference', join(root, 'protocol.md')];
    const start = performance.now();
    await runOn(MEASURED_CORE, process.execPath, [benchPath('../dist/bin.cjs'), 'codegen', ...sources, ...outputs]);
    return performance.now() - start;
  } finally {
    rmSync(root, { recursive: true });
  }
}

const growth = (entries) => () =>
  compare({
    contenders: {
      [`${10 * entries} entries`]: () => timeRun(10 * entries),
      [`${entries} entries`]: () => timeRun(entries),
    },
    peer: `${entries} entries`,
    unit: 'ms',
    lowerIsBetter: true,
    required: 10,
    rounds: 3,
  });

export default { 'codegen: a typical project': growth(200), 'codegen: a very large project': growth(2000) };
