import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkExample, examplesOf } from '../support/examples.js';
import { ROOT } from '../support/processes.js';

/** Each line of a report, after the first line of its declaration. */
function promisesOf(path) {
  const [, ...sections] = readFileSync(join(ROOT, path), 'utf8').trim().split('\n\n');
  return sections.flatMap((section) => {
    const [heading, first, ...members] = section.split('\n');
    const entryPoints = heading.includes('not exported') ? [] : heading.slice('// '.length).split(', ');
    return ['', ...entryPoints, ...members].map((line) => `${first} ${line}`);
  });
}

test('the API report has every line of the released one', () => {
  const present = new Set(promisesOf('api-report.txt'));
  expect(promisesOf('test/released/api-report.txt').filter((line) => !present.has(line))).toEqual([]);
});

test.each(examplesOf('test/released/examples.md'))('the released example at line $line still runs', async (example) => {
  await checkExample(example);
});
