// Node 20 has no hooks for `require`, so this file wraps the private function that tsx wraps too.
// docs/architecture.md lists the exception, and test/cli/modules.test.ts guards it.
import Module, { createRequire } from 'node:module';
import { isAbsolute } from 'node:path';
import { entryPointFile } from '../package-files.js';
import { stampOf } from '../watch/stamps.js';
import { isOwnFile, type ResolutionPort } from './hooks.js';
import { isInstalled } from './module-file.js';
import { isJavaScript, SourceFile } from './module-format.js';

type ResolveFilename = (
  specifier: string,
  parent: { filename?: string | null } | undefined,
  ...rest: unknown[]
) => string;

const loader = Module as unknown as { _resolveFilename: ResolveFilename };
const { extensions } = createRequire(import.meta.url);

/**
 * Calls `registerCompiler`, and then takes from it the JavaScript that Node can load itself. tsx would turn an ES
 * module into a second, CommonJS copy, and takes its time over every file of a package.
 * @param hooksSeeRequire Whether the imports of an ES module that is required pass through the module hooks.
 * @returns A function that undoes all this.
 */
export function hookRequire(
  registerCompiler: () => () => void,
  port: ResolutionPort,
  hooksSeeRequire: boolean,
): () => void {
  const native = { resolve: loader._resolveFilename, load: extensions['.js'] };
  const unregister = registerCompiler();
  const compiled = { resolve: loader._resolveFilename, load: extensions['.js'] };

  loader._resolveFilename = function (this: unknown, specifier, parent, ...rest) {
    const entryPoint = entryPointFile(specifier);
    if (entryPoint) return entryPoint;
    const importer = parent?.filename ?? '';
    const isPackage = isInstalled(importer) && isJavaScript(importer) && !isAbsolute(specifier);
    try {
      const path = (isPackage ? native : compiled).resolve.call(this, specifier, parent, ...rest);
      if (isAbsolute(path) && (isOwnFile(path) || isOwnFile(importer)))
        port.postMessage({ path, stamp: stampOf(path) });
      return path;
    } catch (thrown) {
      if (isAbsolute(importer) && isOwnFile(importer))
        port.postMessage({ specifier, importer, problem: (thrown as Error).message });
      throw thrown;
    }
  };
  const isNative = (path: string): boolean => {
    if (!isJavaScript(path) || !isOwnFile(path)) return isJavaScript(path);
    const source = new SourceFile(path);
    return source.isModule ? hooksSeeRequire : !source.hasModuleSyntax;
  };
  const load: typeof native.load = (module, path) => (isNative(path) ? native : compiled).load(module, path);
  extensions['.js'] = extensions['.mjs'] = load;

  return () => {
    loader._resolveFilename = compiled.resolve;
    extensions['.js'] = extensions['.mjs'] = compiled.load;
    unregister();
  };
}
