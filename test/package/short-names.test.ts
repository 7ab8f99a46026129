import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { INTERNAL_MEMBERS } from '../../packaging/short-names.js';
import { ROOT } from '../support/processes.js';

function textIn(folder) {
  const files = readdirSync(join(ROOT, folder), { recursive: true }).filter((file) => file.endsWith('.ts'));
  return files.map((file) => readFileSync(join(ROOT, folder, file), 'utf8')).join('\n');
}

const namesFoundIn = (text, before = '\\b', after = '\\b') =>
  INTERNAL_MEMBERS.filter((name) => new RegExp(before + name + after).test(text));

test("the members that the build for bundlers renames are neither public nor Node's", () => {
  expect(namesFoundIn(readFileSync(join(ROOT, 'api-report.txt'), 'utf8'))).toEqual([]);
  expect(namesFoundIn(textIn('node_modules/@types/node'))).toEqual([]);
});

test('the source uses each of them, and never as a string', () => {
  const source = textIn('src');
  expect(namesFoundIn(source)).toEqual(INTERNAL_MEMBERS);
  expect(namesFoundIn(source, "'", "'")).toEqual([]);
});
