import { extname } from 'node:path';
import { compileFunction } from 'node:vm';
import {
  type Loader,
  stop as stopCompiler,
  type TransformFailure,
  type TransformOptions,
  transformSync,
} from 'esbuild';
import { toError } from '../../base/errors.js';
import { fileError } from '../../base/text-file.js';
import type { AppTimers } from './app-timers.js';
import { DYNAMIC_IMPORT, type ModuleSyntax, type Request, readModuleSyntax } from './module-syntax.js';
import { Script, SOURCE_PLACEHOLDER } from './stack-traces.js';

/** What the code of a module finds around it. */
export interface Scope {
  readonly imports: object;
  readonly meta: object;
  load(specifier: unknown): Promise<object>;
  /** An ES module calls this before it runs, with a way to read each export. */
  declare(readers: Readonly<Record<string, () => unknown>>): void;
  readonly timers: Pick<AppTimers, 'setInterval' | 'setTimeout'>;
}

/**
 * A module as a plain function, which, unlike one of Node's modules, is collected once nothing refers to it.
 * It takes the five arguments of CommonJS. That of an ES module is a generator, which pauses once it has declared
 * its exports: so its functions exist before the modules that it imports have run, as cycles need.
 */
export interface CompiledModule extends Pick<ModuleSyntax, 'isModule' | 'hasTopLevelAwait'> {
  /** All that the result depends on. */
  readonly fingerprint: string;
  readonly script: Script;
  readonly requests: readonly (Request & { readonly line: number | undefined })[];
  readonly hasExports: boolean;
  instantiate(scope: Scope, commonJs: readonly unknown[]): () => unknown;
}

const LOADERS: Readonly<Record<string, Loader>> = {
  '': 'js',
  '.js': 'js',
  '.mjs': 'js',
  '.cjs': 'js',
  '.jsx': 'jsx',
  '.ts': 'ts',
  '.mts': 'ts',
  '.cts': 'ts',
  '.tsx': 'tsx',
};

export { stopCompiler };

const COMMON_JS = 'exports, require, module, __filename, __dirname';

export const isModuleFile = (path: string): boolean => Object.hasOwn(LOADERS, extname(path));

/** Returns `previous` if that was compiled from the same. */
export function compile(
  path: string,
  source: string,
  compilerOptions: object,
  previous: CompiledModule | undefined,
): CompiledModule {
  const tsconfigRaw = JSON.stringify({ compilerOptions });
  const fingerprint = tsconfigRaw + source;
  if (previous?.fingerprint === fingerprint) return previous;

  const plain = transform(path, source.replace(/^#!/, '//'), {
    loader: LOADERS[extname(path)],
    target: `node${process.versions.node}`,
    // The extension says how a file is read.
    supported: { 'import-attributes': false, 'import-assertions': false },
    tsconfigRaw,
  });
  const plainScript = new Script(path, plain.map);
  const syntax = readSyntax(plain.code, plainScript);
  const isModule = syntax.isModule || /\.m[jt]s$/.test(path);
  const linked = isModule ? link(path, syntax, plain.map) : undefined;
  const script = linked ? new Script(path, linked.map) : plainScript;
  const head = isModule
    ? `return ${syntax.hasTopLevelAwait ? 'async ' : ''}function* () { 'use strict'; $$declare($$exports()); yield;`
    : `return function (${COMMON_JS}) {`;
  const parameters = [
    '$$imports',
    '$$meta',
    DYNAMIC_IMPORT,
    '$$declare',
    'setInterval',
    'setTimeout',
    ...COMMON_JS.split(', '),
  ];
  const factory = compileBody(`${head}\n${linked?.code ?? syntax.body}\n}`, parameters, script);
  return {
    fingerprint,
    script,
    isModule,
    hasTopLevelAwait: syntax.hasTopLevelAwait,
    hasExports: syntax.exports.size > 0 || syntax.requests.some((each) => each.isStar || each.reexports.size > 0),
    requests: syntax.requests.map((each) => ({ ...each, line: plainScript.originOf(each.position)?.line })),
    instantiate({ imports, meta, load, declare, timers }, commonJs) {
      const run = factory(imports, meta, load, declare, timers.setInterval, timers.setTimeout, ...commonJs);
      if (!isModule) return () => run.apply(commonJs[0], commonJs);
      const steps: Iterator<unknown> = run();
      steps.next();
      return () => steps.next();
    },
  };
}

/** Turns each use of an import into a property read, which keeps the binding live. esbuild knows the scopes. */
function link(path: string, syntax: ModuleSyntax, map: string): { code: string; map: string } {
  const names = syntax.requests.flatMap((request) => [...request.imports.keys()]);
  const define = Object.fromEntries([['import.meta', '$$meta'], ...names.map((name) => [name, `$$imports.${name}`])]);
  const readers = [...syntax.exports].map(([name, local]) => `[${JSON.stringify(name)}]: () => ${local}`);
  const code = [
    syntax.body,
    `function $$exports() { return { ${readers.join(', ')} }; }`,
    `//# source${'MappingURL'}=data:application/json;base64,${Buffer.from(map).toString('base64')}`,
  ];
  return transform(path, code.join('\n'), { loader: 'js', sourcefile: `${SOURCE_PLACEHOLDER}.js`, define });
}

function transform(path: string, code: string, options: TransformOptions): { code: string; map: string } {
  try {
    const common = { sourcemap: 'external', sourcesContent: false, logLevel: 'silent' } as const;
    return transformSync(code, {
      ...common,
      sourcefile: SOURCE_PLACEHOLDER + extname(path),
      platform: 'node',
      ...options,
    });
  } catch (cause) {
    const [first] = (cause as Partial<TransformFailure>).errors ?? [];
    // With no place in the source, the compiler itself has failed. Stopping it lets the next call start a new one.
    if (!first?.location) void stopCompiler();
    throw fileError(path, first?.location?.line, first?.text ?? toError(cause).message, cause);
  }
}

/** Acorn finds a few mistakes that esbuild passes on, such as a malformed regular expression. */
function readSyntax(code: string, script: Script): ModuleSyntax {
  try {
    return readModuleSyntax(code);
  } catch (cause) {
    const { loc, message } = cause as SyntaxError & { loc?: { line: number; column: number } };
    throw fileError(script.path, loc && script.originOf(loc)?.line, message.replace(/ \(\d+:\d+\)$/, ''), cause);
  }
}

function compileBody(code: string, parameters: string[], script: Script): ReturnType<typeof compileFunction> {
  try {
    return compileFunction(code, parameters, { filename: script.name, lineOffset: -1 });
  } catch (cause) {
    throw fileError(script.path, undefined, toError(cause).message, cause);
  }
}
