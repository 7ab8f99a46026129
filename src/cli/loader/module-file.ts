import { extname, join } from 'node:path';
import type { PathKind } from '../watch/inputs.js';

const EXTENSIONS = ['.ts', '.tsx', '.mts', '.cts', '.js', '.jsx', '.mjs', '.cjs', '.json'];

/** TypeScript has its files imported by the names that they would be compiled to. */
const SOURCES_OF: Readonly<Record<string, readonly string[]>> = {
  '.js': ['.ts', '.tsx'],
  '.jsx': ['.tsx'],
  '.mjs': ['.mts'],
  '.cjs': ['.cts'],
};

/** The file that `path` stands for: itself, its TypeScript source, itself with an extension, or its index. */
export function findModuleFile(
  path: string,
  kindOf: (path: string) => PathKind,
  prefersTypeScript = false,
): string | undefined {
  const extension = extname(path);
  const sources = (SOURCES_OF[extension] ?? []).map((each) => path.slice(0, -extension.length) + each);
  return [
    ...(prefersTypeScript ? [...sources, path] : [path, ...sources]),
    ...EXTENSIONS.map((each) => path + each),
    ...EXTENSIONS.map((each) => join(path, `index${each}`)),
  ].find((candidate) => kindOf(candidate) === 'file');
}
