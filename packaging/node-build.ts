import { chmod } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { transform } from 'esbuild';
import { type Plugin, rollup } from 'rollup';
import { deferImports } from './defer-imports.js';
import { ENTRY_POINTS } from './entry-points.js';
import { inlineEnums } from './inline-enums.js';

/** The command, and what it forks. src/cli/package-files.ts knows these names. */
const PROGRAMS = {
  bin: 'src/cli/bin.ts',
  'cli-background': 'src/cli/background/main.ts',
  'cli-worker': 'src/cli/worker/main.ts',
  'cli-hooks': 'src/cli/modules/hooks.ts',
};

/** The entry points of which a program may use only a part. The others do one thing. */
const LIBRARIES = ['index', 'server', 'client', 'handlers', 'fetch', 'node', 'http2', 'pool'].map(
  (name) => `${name}.cjs`,
);

/** Compiles the project's own files, and leaves every package to be required. */
function typeScript(target: string): Plugin {
  return {
    name: 'typescript',
    resolveId(specifier, importer) {
      if (importer === undefined) return resolve(specifier);
      return specifier.startsWith('.') && resolve(dirname(importer), specifier.replace(/\.js$/, '.ts'));
    },
    transform: (source, sourcefile) => transform(source, { loader: 'ts', target, sourcefile, sourcemap: true }),
  };
}

/**
 * Node gets one build for `import` and `require`, so that a process has one of each class and registry. It is
 * CommonJS, which Jest and older TypeScript need, with a file for each source file, so that a stack trace names those
 * without source maps. Rollup writes it because its exports are plain properties, where esbuild's are slow getters.
 */
export async function buildForNode(target: string): Promise<void> {
  const bundle = await rollup({
    input: { ...Object.fromEntries(ENTRY_POINTS.map(({ output, source }) => [output, source])), ...PROGRAMS },
    plugins: [typeScript(target), inlineEnums(), deferImports(LIBRARIES)],
    // A file is then loaded only by those that use it, and not for being listed in an index.ts.
    treeshake: { moduleSideEffects: false },
    onLog: (level, log, print) => print(level === 'warn' && log.code !== 'CIRCULAR_DEPENDENCY' ? 'error' : level, log),
  });
  await bundle.write({
    dir: 'dist',
    format: 'cjs',
    preserveModules: true,
    preserveModulesRoot: '.',
    entryFileNames: '[name].cjs',
    exports: 'named',
    interop: 'auto',
    generatedCode: { constBindings: true },
    sourcemap: true,
    sourcemapExcludeSources: true,
  });
  await bundle.close();
  await chmod('dist/bin.cjs', 0o755);
}
