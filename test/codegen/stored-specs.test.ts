// Each folder of stored/ is as a release wrote or read it, and must never be edited.
import { cp, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import * as builtIn from 'pierhead/constants';
import { describe, expect, test } from 'vitest';
import { generate } from '../../codegen/generate.js';
import { registeredSpecs } from '../../src/constants/register-spec.js';
import { ROOT, scratchFolder } from '../support/processes.js';
import { generateFrom } from '../support/project-specs.js';

const BUILT_IN_1 = join(import.meta.dirname, 'stored/built-in-1');
const PROJECT_1 = join(import.meta.dirname, 'stored/project-1');

async function copyOfSpecs(root) {
  const folder = await scratchFolder();
  await cp(join(root, 'spec'), join(folder, 'spec'), { recursive: true });
  return folder;
}

/** A user's complete folder is Pierhead's own, with their entries among its entries. */
async function withOwnHeader(root) {
  const folder = await copyOfSpecs(root);
  const path = join(folder, 'spec/headers.json');
  const { headers } = JSON.parse(await readFile(path, 'utf8'));
  await writeFile(path, JSON.stringify({ headers: [...headers, { name: 'Berth-Key', sensitive: true }] }));
  return folder;
}

/** What a project's generated module exports and registers. */
async function effectOf(file) {
  const { unregisterSpec, ...enums } = await import(file);
  const registered = registeredSpecs();
  unregisterSpec();
  return { enums, registered };
}

describe('a complete folder of built-in spec files', () => {
  test.each([
    ['format 1', BUILT_IN_1],
    ['this version', ROOT],
  ])("of %s opens as a project's", async (_, root) => {
    const { file, notes } = await generateFrom(await withOwnHeader(root), {});
    const { enums, registered } = await effectOf(file);
    expect(notes).toEqual([]);
    expect(enums.HttpHeader).toEqual({ ...builtIn.HttpHeader, BERTH_KEY: 'Berth-Key' });
    expect(registered[0].headers).toContainEqual({ name: 'Berth-Key', sensitive: true });
  });

  test('of format 1 opens under --root, though it lacks the files that came later', async () => {
    const folder = await withOwnHeader(BUILT_IN_1);
    generate(folder);
    const { HttpHeader, HttpStatus } = await import(join(folder, 'generated/index.ts'));
    const { headers } = JSON.parse(await readFile(join(folder, 'spec/headers.json'), 'utf8'));
    expect(Object.values(HttpHeader)).toEqual(headers.map(({ name }) => name));
    expect(HttpStatus.NOT_FOUND).toBe(404);
  });
});

test("a project's spec files of format 1 give the code that they gave in their release", async () => {
  const released = await effectOf(join(PROJECT_1, 'generated/index.ts'));
  const { file, notes } = await generateFrom(await copyOfSpecs(PROJECT_1), {});
  expect(released.enums.HttpStatus.RUN_AGROUND).toBe(460);
  expect(released.registered).toHaveLength(1);
  expect(notes).toEqual([]);
  expect(await effectOf(file)).toEqual(released);
  expect(await readFile(file, 'utf8')).toBe(await readFile(join(PROJECT_1, 'generated/index.ts'), 'utf8'));
});
