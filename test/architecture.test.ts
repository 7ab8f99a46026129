import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { ROOT } from './support/processes.js';

/** Each folder may import those before it. */
const LAYERS = 'base http http1 http2 pool io websocket server client handlers fetch cli'.split(' ');
const SOURCE = join(ROOT, 'src');
const layerOf = (path) => relative(SOURCE, path).split(sep)[0];

const imports = readdirSync(SOURCE, { recursive: true })
  .filter((file) => file.endsWith('.ts') && file.includes(sep))
  .flatMap((file) => {
    const path = join(SOURCE, file);
    return ts.preProcessFile(readFileSync(path, 'utf8')).importedFiles.map(({ fileName }) => ({
      file,
      from: layerOf(path),
      to: fileName.startsWith('.') ? layerOf(join(dirname(path), fileName)) : fileName.replace(/^node:/, ''),
    }));
  });

test('every folder has its place among the layers', () => {
  expect(LAYERS).toEqual(expect.arrayContaining([...new Set(imports.map(({ from }) => from))]));
  expect(imports).toContainEqual(expect.objectContaining({ from: 'server', to: 'net' }));
});

test.each([
  ['imports point only up the layers', ({ from, to }) => LAYERS.indexOf(to) > LAYERS.indexOf(from)],
  ['the client does not import the server', ({ from, to }) => from === 'client' && to === 'server'],
  [
    'the protocol cores touch no socket',
    ({ from, to }) => /^(http[12]?|pool)$/.test(from) && /^(net|tls|dns)/.test(to),
  ],
])('%s', (_, breaksRule) => expect(imports.filter(breaksRule)).toEqual([]));

test("nothing uses Node's own HTTP", () => {
  const files = readdirSync(SOURCE, { recursive: true }).filter((file) => file.endsWith('.ts'));
  const usesIt = (file) => /['"](node:)(_http_\w+|https?|http2)['"]/.test(readFileSync(join(SOURCE, file), 'utf8'));
  expect(files.filter(usesIt)).toEqual([]);
});
