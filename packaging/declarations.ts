// Writes the type declarations to dist/types. It is a program of its own, so that it runs beside the build of the code.
import { mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative, resolve } from 'node:path';
import { ENTRY_POINTS } from './entry-points.js';

// An import would first scan the whole compiler for the names of its exports.
const ts: typeof import('typescript') = createRequire(import.meta.url)('typescript');

const RELATIVE_IMPORT = /(from |import\(|import )(['"])(\.{1,2}\/[^'"]*)\.js\2/g;

const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
const { options } = ts.parseJsonConfigFileContent(config, ts.sys, '.');
const files = new Set(Object.values(ENTRY_POINTS).map((file) => resolve(file)));
// `npm run typecheck` does the checking.
const emitting = { noEmit: false, noCheck: true, declaration: true, emitDeclarationOnly: true };
const program = ts.createProgram([...files], { ...options, ...emitting });

/** The declarations are CommonJS, as the code is. The files that one imports are added to `files`. */
function write(file: string, declarations: string): void {
  const target = join('dist/types', relative('.', file)).replace(/\.ts$/, '.d.cts');
  const text = declarations.replace(RELATIVE_IMPORT, (_, keyword: string, quote: string, stem: string) => {
    files.add(resolve(dirname(file), `${stem}.ts`));
    return `${keyword}${quote}${stem}.cjs${quote}`;
  });
  mkdirSync(dirname(target), { recursive: true });
  writeFileSync(target, text);
}

for (const file of files) {
  const source = program.getSourceFile(file);
  if (!source) throw new Error(`A declaration imports ${file}, which is not part of the source`);
  const { diagnostics } = program.emit(source, (_, text) => write(file, text));
  if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost(options)));
}
