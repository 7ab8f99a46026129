import { expect, test } from 'vitest';
import { Scratch } from '../codegen/scratch.js';
import { RUN_SOURCE, run } from '../support/processes.js';

/** What the compiler says about `file` and its imports, one error an item. */
async function typeErrors(scratch, file) {
  scratch.write('one.json', JSON.stringify({ extends: './tsconfig.json', include: [], files: [file] }));
  const args = ['node_modules/typescript/bin/tsc', '-p', 'one.json'];
  const { stdout } = await run(process.execPath, args, { cwd: scratch.root }).catch((error) => error);
  return stdout.split('\n').filter((line) => line.includes('error TS'));
}

test("a strategy in the spec without an implementation fails the type check, as do a user's wrong options", async () => {
  const scratch = Scratch.runnable().prepend('pool-strategies', 'strategies', {
    name: 'unwritten',
    description: 'None.',
  });
  await run(process.execPath, [...RUN_SOURCE, 'codegen/main.ts'], { cwd: scratch.root });
  const uses = [
    "import { Pool, registerPoolStrategy } from 'pierhead/pool';",
    "const mine = registerPoolStrategy({ name: 'mine', create: (_: { size: number }) => ({ select: ([first]) => first }) });",
    "const name: 'mine' = mine.name;",
    'new Pool({ strategy: mine.with({ size: 1 }) });',
    "new Pool({ strategy: { name: 'affinity', options: { maxKeys: 1 } } });",
    "new Pool({ strategy: mine.with({ size: 'large' }) });",
    "new Pool({ strategy: { name: 'affinity', options: { maxKey: 1 } } });",
  ];
  expect(await typeErrors(scratch.write('uses.ts', uses.join('\n')), 'uses.ts')).toEqual([
    expect.stringMatching(/^src\/pool\/strategies\/built-in.ts.*Property 'unwritten' is missing/),
    expect.stringMatching(/^uses.ts\(6,/),
    expect.stringMatching(/^uses.ts\(7,/),
  ]);
}, 240_000);

test('the example strategy spills over, and rests a connection that failed', async () => {
  const { stdout } = await run(process.execPath, [...RUN_SOURCE, 'examples/pool-strategy.ts']);
  expect(stdout).toBe('connections: 1 1 1 2 2 2 3\nafter a failure: 3\n');
});
