// Writes dist/esm, which bundlers choose by the `module` condition: one ES module for each source file.
import { readFileSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { isBuiltin } from 'node:module';
import { basename, dirname, join, relative, sep } from 'node:path';
import { build, type Plugin } from 'esbuild';
import { writeLicences } from './licences.js';
import { REDIS_EXPORTS, REDIS_OPTIONAL_PEERS } from './redis-client.js';
import { INTERNAL_MEMBERS, SHORT_NAMES } from './short-names.js';

const OUTPUT = 'dist/esm';
const VENDOR = join(OUTPUT, 'vendor');

/**
 * The packages that are converted to ES modules, with the exports that Pierhead uses. All but the first are CommonJS
 * and require built-in modules, which fails in an ES module bundle from esbuild.
 */
const CONVERTED: Readonly<Record<string, string>> = {
  'structured-headers': '*',
  'mime-types': '{ default }',
  socks: '{ SocksClient }',
  '@redis/client': REDIS_EXPORTS,
};

/** Members of a class that structured-headers does not export. Every server's bundle has it, so they are shortened. */
const PARSER_INTERNALS = /^(?:parse[A-Z]\w+|(?:look|expect|get)Chars?|skipO?WS|checkTrail|input|pos|eof)$/;

const fileOf = (name: string): string => name.replace('@', '').replace('/', '-');

/** Such a file is copied into each that imports it, so it must hold no state. */
const isEnumFile = (path: string): boolean => /^export enum /m.test(readFileSync(path.replace(/\.js$/, '.ts'), 'utf8'));

/** Leaves imports in place, with two exceptions: a converted package's lead to its copy, and enum members are inlined. */
const keepImports: Plugin = {
  name: 'keep-imports',
  setup: ({ onResolve }) =>
    onResolve({ filter: /./ }, ({ kind, path, importer }) => {
      if (kind === 'entry-point') return undefined;
      const isInternalUse = path.startsWith('.') && basename(importer) !== 'index.ts';
      if (isInternalUse && isEnumFile(join(dirname(importer), path))) return undefined;
      if (!Object.hasOwn(CONVERTED, path)) return { path, external: true };
      const folder = relative(join(OUTPUT, relative('.', dirname(importer))), VENDOR).replaceAll(sep, '/');
      return { path: `${folder}/${fileOf(path)}.js`, external: true };
    }),
};

/** Turns each `require` of a built-in module into an import. */
const importBuiltIns: Plugin = {
  name: 'import-built-ins',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^[\w:/]+$/ }, ({ kind, path }) => {
      if (!isBuiltin(path)) return undefined;
      const name = path.replace(/^(node:)?/, 'node:');
      return kind === 'require-call' ? { path: name, namespace: 'built-in' } : { path: name, external: true };
    });
    onLoad({ filter: /./, namespace: 'built-in' }, ({ path }) => ({
      contents: `import builtIn from '${path}'; module.exports = builtIn;`,
    }));
  },
};

async function sourceFiles(folder: string): Promise<string[]> {
  const files = await readdir(folder, { recursive: true });
  // The command starts programs from the package's folder, so it cannot be bundled.
  return files
    .filter((file) => file.endsWith('.ts') && !file.startsWith(`cli${sep}`))
    .map((file) => join(folder, file));
}

const COMMON = { bundle: true, format: 'esm', platform: 'node', target: 'node20', logLevel: 'error' } as const;

async function convert([name, exports]: [string, string]): Promise<string[]> {
  const { metafile } = await build({
    ...COMMON,
    stdin: { contents: `export ${exports} from '${name}';`, resolveDir: '.' },
    outfile: join(VENDOR, `${fileOf(name)}.js`),
    plugins: [importBuiltIns],
    external: REDIS_OPTIONAL_PEERS,
    mangleProps: name === 'structured-headers' ? PARSER_INTERNALS : undefined,
    minifyWhitespace: true,
    minifySyntax: true,
    metafile: true,
  });
  return Object.keys(metafile.inputs);
}

export async function writeBundlerModules(): Promise<void> {
  const entryPoints = [...(await sourceFiles('src')), ...(await sourceFiles('generated'))];
  await build({
    ...COMMON,
    entryPoints,
    outdir: OUTPUT,
    outbase: '.',
    plugins: [keepImports],
    mangleProps: new RegExp(`^(?:${INTERNAL_MEMBERS.join('|')})$`),
    mangleCache: SHORT_NAMES,
    define: { 'Number.POSITIVE_INFINITY': 'Infinity' },
  });
  await writeLicences((await Promise.all(Object.entries(CONVERTED).map(convert))).flat());
}
