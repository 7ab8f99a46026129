import { posix } from 'node:path';
import { type Node, walk } from 'estree-walker';
import MagicString from 'magic-string';
import type { Plugin, RenderedChunk, RollupAstNode } from 'rollup';

/** These never defer: their code runs for each byte or field, or is first called while a request is being served. */
const NEVER_DEFERS = /^(?:generated|src\/(?:base|constants|http|http1|handlers\/multipart))\//;

/** These keep what a program may go on to change, such as the timers, so they are loaded with the entry point. */
const LOADS_AT_ONCE = ['src/base/async-context.cjs', 'src/base/real-timers.cjs', 'src/fetch/client/original-fetch.cjs'];

/** As Rollup writes it. */
const REQUIRE = /^const ([\w$]+) = (require\('([^']+)'\));$/gm;

type Chunks = Record<string, RenderedChunk>;

/** All that `file` loads, directly or not. */
function closureOf(file: string, chunks: Chunks): Set<string> {
  const closure = new Set(chunks[file]?.imports);
  for (const each of closure) for (const next of chunks[each]?.imports ?? []) closure.add(next);
  return closure;
}

/**
 * The places where a function reads a member of one of `names`, and the names that are read while the file loads. A
 * local variable can have such a name too, and is none the worse for being checked before its use.
 */
function findUses(program: Node, names: ReadonlySet<string>) {
  const inFunctions: { name: string; start: number; end: number }[] = [];
  const atLoad = new Set<string>();
  const runsLater = (node: Node): boolean =>
    node.type.includes('Function') || (node.type === 'PropertyDefinition' && !node.static);
  let depth = 0;
  walk(program, {
    enter(node, parent, key) {
      if (runsLater(node)) depth++;
      if (node.type !== 'Identifier' || !names.has(node.name) || key === 'id') return;
      if ((key === 'property' || key === 'key') && !(parent as { computed: boolean }).computed) return;
      if (depth === 0) atLoad.add(node.name);
      else if (key === 'object') inFunctions.push(node as RollupAstNode<typeof node>);
    },
    leave(node) {
      if (runsLater(node)) depth--;
    },
  });
  return { inFunctions, atLoad };
}

/**
 * Keeps an entry point from loading the features that a program does not use. A file that defines an export, such as
 * `Server`, gets a function `loadImports`, which it calls when it first needs one of its imports. That loads all that
 * the feature can need, and so does any importer but an entry point. A feature that has been set up thus never reads a
 * file of the package later, when the process may be out of file descriptors.
 *
 * @param entryPoints The files in dist/ that only list exports.
 */
export function deferImports(entryPoints: readonly string[]): Plugin {
  let deferring: Set<string> | undefined;
  return {
    name: 'defer-imports',
    renderChunk(code, { fileName, importedBindings }, _options, { chunks }) {
      if (entryPoints.includes(fileName)) return null;
      for (const file of LOADS_AT_ONCE)
        if (!chunks[file]) this.error(`LOADS_AT_ONCE names ${file}, which is not built`);
      deferring ??= new Set(
        entryPoints
          .flatMap((entryPoint) => chunks[entryPoint]?.imports ?? [])
          .filter((file) => chunks[file]?.imports.length && !NEVER_DEFERS.test(file))
          .filter((file) => !closureOf(file, chunks).has(file)),
      );
      const folder = posix.dirname(fileName);
      const imports = [...code.matchAll(REQUIRE)].map(({ 0: line, 1: name = '', 2: call, 3: path = '', index }) => {
        const defers = deferring?.has(posix.join(folder, path));
        return { name, call, start: index, end: index + line.length, loadOwn: defers ? ` ${name}.loadImports();` : '' };
      });
      const text = new MagicString(code);
      const last = imports.at(-1);
      if (last && deferring.has(fileName)) {
        if (Object.values(importedBindings).flat().includes('*')) this.error(`${fileName} must not use import *`);
        const { inFunctions, atLoad } = findUses(this.parse(code) as Node, new Set(imports.map(({ name }) => name)));
        for (const { name, start, end } of imports) if (!atLoad.has(name)) text.update(start, end, `let ${name};`);
        for (const { name, start, end } of inFunctions) {
          if (!atLoad.has(name)) text.update(start, end, `(${name} ?? (loadImports(), ${name}))`);
        }
        const closure = closureOf(fileName, chunks);
        const lines = [
          ...LOADS_AT_ONCE.filter((file) => closure.has(file)).map(
            (file) => `require('./${posix.relative(folder, file)}');`,
          ),
          'let hasImports = false;',
          'function loadImports() {',
          '  if (hasImports) return;',
          ...imports.map(({ name, call, loadOwn }) => ` ${atLoad.has(name) ? '' : ` ${name} = ${call};`}${loadOwn}`),
          '  hasImports = true;',
          '}',
          'exports.loadImports = loadImports;',
        ];
        text.appendRight(last.end, `\n${lines.filter((line) => line.trim()).join('\n')}`);
      } else {
        for (const { end, loadOwn } of imports) if (loadOwn) text.appendRight(end, loadOwn);
      }
      return text.hasChanged() ? { code: text.toString(), map: text.generateMap({ hires: 'boundary' }) } : null;
    },
  };
}
