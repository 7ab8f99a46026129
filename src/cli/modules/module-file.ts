import { extname, join } from 'node:path';

const EXTENSIONS = ['.ts', '.tsx', '.mts', '.cts', '.js', '.jsx', '.mjs', '.cjs', '.json'];

/** TypeScript has its files imported by the names that they would be compiled to. */
const SOURCES_OF: Readonly<Record<string, readonly string[]>> = {
  '.js': ['.ts', '.tsx'],
  '.jsx': ['.tsx'],
  '.mjs': ['.mts'],
  '.cjs': ['.cts'],
};

/** The files that `path` may stand for: itself, its TypeScript source, itself with an extension, or its index. */
export function moduleFilesOf(path: string): string[] {
  const extension = extname(path);
  return [
    path,
    ...(SOURCES_OF[extension] ?? []).map((each) => path.slice(0, -extension.length) + each),
    ...EXTENSIONS.map((each) => path + each),
    ...EXTENSIONS.map((each) => join(path, `index${each}`)),
  ];
}

export const isModuleFile = (path: string): boolean => ['', ...EXTENSIONS].includes(extname(path));

/** Whether the file is in an installed package. The real path of a linked one is not. */
export const isInstalled = (path: string): boolean => /[\\/]node_modules[\\/]/.test(path);
