import { existsSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { describe, expect, test } from 'vitest';
import { API_EXCEPTIONS } from './support/api-exceptions.js';
import { FILES, IMPORTS, importCircles, nameOf, reachableFrom, SOURCE, textOf } from './support/import-graph.js';
import { ROOT } from './support/processes.js';

/** Each folder may import those before it. */
const LAYERS = [
  ...['base', 'constants', 'http'],
  ...['http1', 'http2', 'quic', 'http3', 'pool', 'redis', 'cache'],
  ...['io', 'websocket', 'server', 'client', 'handlers'],
  ...['fetch', 'node', 'opentelemetry', 'testing', 'cli'],
];
const MAX_CIRCLE_SIZE = 8;

const layerOf = (file) => file.split('/')[0];
const imports = [...IMPORTS]
  .filter(([file]) => file.includes('/'))
  .flatMap(([file, targets]) => targets.map((target) => ({ file, target, from: layerOf(file), to: layerOf(target) })));

test('every folder has its place among the layers', () => {
  expect(LAYERS).toEqual(expect.arrayContaining([...new Set(imports.map(({ from }) => from))]));
  expect(imports).toContainEqual(expect.objectContaining({ from: 'server', to: 'node:net' }));
});

test.each([
  ['imports point only up the layers', ({ from, to }) => LAYERS.indexOf(to) > LAYERS.indexOf(from)],
  ['the client does not import the server', ({ from, to }) => from === 'client' && to === 'server'],
  ['only the command imports the root', ({ from, target }) => target === 'index.ts' && from !== 'cli'],
  [
    'the protocol cores touch no socket',
    ({ from, to }) => /^(http[123]?|quic|pool)$/.test(from) && /^node:(net|tls|dns|dgram)/.test(to),
  ],
])('%s', (_, breaksRule) => expect(imports.filter(breaksRule)).toEqual([]));

test("only the adapter for Node's API uses Node's own HTTP", () => {
  const usesIt = (file) => /['"](node:)(_http_\w+|https?|http2)['"]/.test(textOf(file));
  expect(FILES.filter((file) => layerOf(file) !== 'node').filter(usesIt)).toEqual([]);
});

test(`no import circle has more than ${MAX_CIRCLE_SIZE} files, counting type imports`, () => {
  const sample = new Map(Object.entries({ a: ['b'], b: ['c'], c: ['a', 'd'], d: [] }));
  expect(importCircles(sample)).toEqual([['a', 'b', 'c']]);
  expect(importCircles().filter((circle) => circle.length > MAX_CIRCLE_SIZE)).toEqual([]);
});

test("the library's root does not depend on the command", () => {
  expect([...reachableFrom('index.ts')].filter((file) => layerOf(file) === 'cli')).toEqual([]);
});

test('the server knows of sockets only in its transports', () => {
  const isCore = ({ file, from }) => from === 'server' && !file.includes('/transport/');
  const isOfSockets = ({ target, to }) => target === 'node:net' || to === 'io' || /transport\/\w+\//.test(target);
  expect(imports.filter(isCore).filter(isOfSockets)).toEqual([]);
});

test('the version of HTTP ends at the transport', () => {
  const isAboveTransport = (file) => /^(server|client|handlers)\//.test(file) && !file.includes('/transport/');
  const comparesVersions = (file) =>
    /[!=]==? HttpVersion\.|HttpVersion\.\w+ [!=]==?|case HttpVersion\./.test(textOf(file));
  expect(FILES.filter(isAboveTransport).filter(comparesVersions)).toEqual([]);
});

test('no method or function that serves requests assigns a function literal to a property', () => {
  // V8 allocates such a function in its old generation, where it keeps the whole request in memory.
  const assignmentsIn = (text) => {
    const found = [];
    const visit = (node) => {
      const isAssignment = ts.isBinaryExpression(node) && node.operatorToken.kind === ts.SyntaxKind.EqualsToken;
      if (isAssignment && ts.isPropertyAccessExpression(node.left) && ts.isFunctionLike(node.right)) {
        found.push(node.left.name.text);
      }
      if (!ts.isConstructorDeclaration(node)) node.forEachChild(visit);
    };
    visit(ts.createSourceFile('source.ts', text, ts.ScriptTarget.Latest));
    return found;
  };
  expect(assignmentsIn('function send(request) { request.again = () => send(request); }')).toEqual(['again']);
  const servesRequests = (file) => /^(http1?|pool|cache|server|client|handlers)\//.test(file);
  const offends = (file) => assignmentsIn(textOf(file)).length > 0;
  expect(FILES.filter(servesRequests).filter(offends)).toEqual([]);
});

describe("the manual's table of exceptions to public APIs, from which CI takes the tests for each Node", () => {
  test.each(API_EXCEPTIONS)('names $file, which exists, and its tests', ({ file, tests }) => {
    expect(FILES).toContain(file);
    expect(tests).not.toEqual([]);
    expect(tests.filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
  });

  test('has each file that uses a member with a leading underscore', () => {
    // Node documents these, for the implementers of streams.
    const member = /\._(?!(?:read|write|writev|final|destroy|construct|transform|flush)\b)[a-z]/i;
    const users = FILES.filter((file) => member.test(textOf(file)));
    expect(users).toContain('node/internals.ts');
    expect(API_EXCEPTIONS.map(({ file }) => file)).toEqual(expect.arrayContaining(users));
  });
});

describe("handlers use only what a user's handler can", () => {
  test('they import the server, the client and the pools through their entry points, and no protocol core', () => {
    const isPrivate = ({ to, target }) =>
      ['http1', 'http2', 'quic', 'http3', 'io'].includes(to) ||
      (['server', 'client', 'pool'].includes(to) && target !== `${to}/index.ts`);
    expect(imports.filter(({ from }) => from === 'handlers').filter(isPrivate)).toEqual([]);
  });

  test('they use no internal member of another layer', { timeout: 240_000 }, () => {
    const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
    const paths = FILES.map((file) => join(SOURCE, file));
    const program = ts.createProgram(paths, ts.parseJsonConfigFileContent(config, ts.sys, ROOT).options);
    const usesIn = (layer) =>
      FILES.filter((file) => layerOf(file) === layer).flatMap((file) => internalUses(program, file));
    expect(usesIn('server')).not.toEqual([]);
    expect(usesIn('handlers')).toEqual([]);
  });
});

/** The members and constructors that `file` uses, and that another layer leaves out of the published types. */
function internalUses(program, file) {
  const checker = program.getTypeChecker();
  const uses = [];
  const declarationsOf = (node) => {
    if (ts.isPropertyAccessExpression(node)) return checker.getSymbolAtLocation(node.name)?.declarations;
    if (ts.isNewExpression(node)) return [checker.getResolvedSignature(node)?.declaration].filter(Boolean);
    if (!ts.isBindingElement(node) || !ts.isObjectBindingPattern(node.parent)) return [];
    return checker.getTypeAtLocation(node.parent).getProperty((node.propertyName ?? node.name).getText())?.declarations;
  };
  const isForeignInternal = (declaration) =>
    LAYERS.includes(layerOf(nameOf(declaration.getSourceFile().fileName))) &&
    layerOf(nameOf(declaration.getSourceFile().fileName)) !== layerOf(file) &&
    ts.getJSDocTags(declaration).some((tag) => tag.tagName.text === 'internal');
  const visit = (node) => {
    if (declarationsOf(node)?.some(isForeignInternal)) uses.push(`${file}: ${node.getText().slice(0, 60)}`);
    node.forEachChild(visit);
  };
  visit(program.getSourceFile(join(SOURCE, file)));
  return uses;
}
