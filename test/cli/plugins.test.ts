import { expect, test } from 'vitest';
import { serveProject } from './project.js';

const REGISTER_ALL = `
  import { registerAuthenticationScheme, registerContentCoding, registerHeadCheck, registerPoolStrategy } from 'pierhead';
  import { registerSpec } from 'pierhead/constants';
  import { registerSessionStore } from 'pierhead/handlers';
  import { registerFlowControl } from 'pierhead/http2';
  const create = () => ({});
  registerPoolStrategy({ name: 'own', create });
  registerFlowControl({ name: 'own', create });
  registerSessionStore({ name: 'own', create });
  registerAuthenticationScheme({ name: 'own', create });
  registerContentCoding({ name: 'own', createDecoder: create });
  registerSpec({ format: 1, violations: [{ name: 'ADRIFT' }] });`;

const strategy = (name, mark) => `registerPoolStrategy({ name: '${name}', create() { throw new Error('${mark}'); } });`;

/** Answers with the mark of the strategy that the path names. */
const app = (registrations) => `
  import { existsSync } from 'node:fs';
  import { setTimeout as delay } from 'node:timers/promises';
  import { Pool, registerPoolStrategy } from 'pierhead';
  ${registrations}
  export default async (request, response) => {
    if (request.query.has('slow')) await response.write('held ');
    while (request.query.has('slow') && !existsSync('release')) await delay(10);
    try {
      new Pool({ strategy: request.path.slice(1) });
    } catch (error) {
      response.end(error.code ?? error.message);
    }
  };`;

test('every kind of plugin can be registered again by the next version', async () => {
  const refusing = (path) => `${REGISTER_ALL}
    registerHeadCheck({ violation: 'ADRIFT', request: ({ target }) => target === '${path}' });
    export default (_, response) => response.end('ok');`;
  const { text, save } = await serveProject({ 'app.ts': refusing('/a') });
  expect([await text('/a'), await text('/b')]).toEqual([expect.stringContaining('ADRIFT'), 'ok']);
  await save({ 'app.ts': refusing('/b') });
  expect([await text('/a'), await text('/b')]).toEqual(['ok', expect.stringContaining('ADRIFT')]);
});

test('an old request keeps the plugins of its version, and a new one has only its own', async () => {
  const { url, text, save, write } = await serveProject({ 'app.ts': app(strategy('a', 'v1') + strategy('b', 'v1')) });
  const slow = await fetch(`${url}/a?slow`);
  await save({ 'app.ts': app(strategy('a', 'v2')) });
  expect([await text('/a'), await text('/b')]).toEqual(['v2', 'ERR_UNKNOWN_PLUGIN']);
  await write({ release: '' });
  expect(await slow.text()).toBe('held v1');
});

test('a version that fails, as by a duplicate, leaves no plugin behind', async () => {
  const { text, save, write, nextError } = await serveProject({ 'app.ts': app(strategy('a', 'v1')) });
  await write({ 'app.ts': app(strategy('a', 'v2') + strategy('b', 'v2') + strategy('b', 'again')) });
  await nextError(/already registered/);
  expect([await text('/a'), await text('/b')]).toEqual(['v1', 'ERR_UNKNOWN_PLUGIN']);
  await save({ 'app.ts': app(strategy('b', 'v3')) });
  expect(await text('/b')).toBe('v3');
});

test('a package registers its plugins again in each version', async () => {
  const { text, save } = await serveProject({
    'node_modules/plugin/index.js': `const { registerPoolStrategy } = require('pierhead'); ${strategy('p', 'package')}`,
    'app.ts': app("import 'plugin';"),
  });
  await save({ 'app.ts': app(`import 'plugin'; ${strategy('a', 'v2')}`) });
  expect([await text('/p'), await text('/a')]).toEqual(['package', 'v2']);
});
