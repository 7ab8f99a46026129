// Node's module hooks, beneath those of tsx. They work both in the main thread and, with promises, in a thread of
// their own, which is the only place that older versions of Node have for them.
import type { LoadFnOutput, LoadHookContext, ResolveFnOutput, ResolveHookContext } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { isMainThread } from 'node:worker_threads';
import { entryPointFile, isPierheadFile } from '../package-files.js';
import { stampOf } from '../watch/stamps.js';
import { isInstalled } from './module-file.js';
import { isJavaScript, SourceFile } from './module-format.js';

/** An import or a `require` in one of the app's own files, or of one. */
export type Resolution =
  | { readonly path: string; readonly stamp: string }
  | { readonly specifier: string; readonly importer: string; readonly problem: string };

/** Hears of each resolution. */
export interface ResolutionPort {
  postMessage(resolution: Resolution): void;
}

type Next<Context, Output> = (target: string, context: Context) => Output | Promise<Output>;

const SCRIPT = /\.(?:[cm]?[jt]s|[jt]sx)$/;

let port: ResolutionPort;

/** By URL, the JavaScript that tsx would change. */
const originals = new Map<string, LoadFnOutput['source']>();

const after = <Output extends object>(output: Output | Promise<Output>, map: (output: Output) => Output) =>
  output instanceof Promise ? output.then(map) : map(output);

export const isOwnFile = (path: string): boolean => !isInstalled(path) && !isPierheadFile(path);

const pathOf = (url: string | undefined): string | undefined =>
  url?.startsWith('file:') ? fileURLToPath(url) : undefined;

export function initialize(data: { port: ResolutionPort }): void {
  ({ port } = data);
}

export function resolve(
  specifier: string,
  context: ResolveHookContext,
  next: Next<ResolveHookContext, ResolveFnOutput>,
) {
  // The server must recognise the app's errors, fields and handlers, whichever copy is installed beside the app.
  const entryPoint = entryPointFile(specifier);
  if (entryPoint) return { url: pathToFileURL(entryPoint).href, shortCircuit: true };
  const isRequire = context.conditions.includes('require') && !context.conditions.includes('import');
  const importer = isRequire ? undefined : pathOf(context.parentURL);
  if (importer === undefined) return next(specifier, context);

  const onFound = (found: ResolveFnOutput): ResolveFnOutput => {
    const path = pathOf(found.url);
    if (path === undefined || !(isOwnFile(path) || isOwnFile(importer))) return found;
    port.postMessage({ path, stamp: stampOf(path) });
    if (!isOwnFile(path) || !SCRIPT.test(path)) return found;
    const source = new SourceFile(path);
    return source.isModule || (source.isRecoded && isPierheadFile(importer)) ? { ...found, format: 'module' } : found;
  };
  const onMissing = (thrown: unknown): never => {
    if (isOwnFile(importer)) port.postMessage({ specifier, importer, problem: (thrown as Error).message });
    throw thrown;
  };
  let found: ReturnType<typeof next>;
  try {
    found = next(specifier, context);
  } catch (thrown) {
    return onMissing(thrown);
  }
  return 'then' in found ? found.then(onFound, onMissing) : onFound(found);
}

export function load(url: string, context: LoadHookContext, next: Next<LoadHookContext, LoadFnOutput>) {
  const path = context.format === 'module' ? pathOf(url) : undefined;
  if (path === undefined) return next(url, context);
  const source = isOwnFile(path) && SCRIPT.test(path) ? new SourceFile(path).asModule() : undefined;
  return after(source ? { format: 'module', source, shortCircuit: true } : next(url, context), (loaded) => {
    if (isJavaScript(path) && Buffer.from(loaded.source as Uint8Array).includes('import('))
      originals.set(url, loaded.source);
    return loaded;
  });
}

/** The one hook above those of tsx. It undoes two differences from Node. */
export function loadAfterCompiler(url: string, context: LoadHookContext, next: Next<LoadHookContext, LoadFnOutput>) {
  return after(next(url, context), (loaded) => {
    // tsx gives an import() of CommonJS another result.
    if (originals.has(url)) return { ...loaded, source: originals.get(url) };
    const path = loaded.format === 'commonjs' && loaded.source && !isMainThread ? pathOf(url) : undefined;
    if (!path?.endsWith('.cts')) return loaded;
    // CommonJS whose text comes from another thread gets a require that cannot load an ES module.
    const require = `require = process.getBuiltinModule('node:module').createRequire(${JSON.stringify(path)});`;
    return { ...loaded, source: require + loaded.source };
  });
}
