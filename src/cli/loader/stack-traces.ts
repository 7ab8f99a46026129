import { SourceMap } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';

interface Origin {
  readonly path: string;
  readonly line: number;
  readonly column: number;
}

/** What a source map calls the file that was compiled. A real path would come back encoded as a URL. */
export const SOURCE_PLACEHOLDER = 'pierhead-source';

/** Weak, where Node's own table of source maps would keep one for every version of every file. */
const scripts = new Map<string, WeakRef<Script>>();
const registry = new FinalizationRegistry<string>((id) => scripts.delete(id));
let lastId = 0;

/** One compiled version of a file, and the way back from its positions to those that the author sees. */
export class Script {
  readonly path: string;
  /** What V8 calls it. Two versions of a file can be running at once. */
  readonly name: string;
  #map: SourceMap | string;

  constructor(path: string, map: string) {
    const id = String(++lastId);
    this.path = path;
    this.name = `${path}?version=${id}`;
    this.#map = map;
    scripts.set(id, new WeakRef(this));
    registry.register(this, id);
  }

  /** Takes a line from 1 and a column from 0, and gives both from 1. */
  originOf({ line, column }: { line: number; column: number }): Origin | undefined {
    if (typeof this.#map === 'string') this.#map = new SourceMap(JSON.parse(this.#map));
    const entry = this.#map.findEntry(line - 1, column);
    if (!('originalSource' in entry) || entry.originalSource === undefined) return undefined;
    // Only a file that came with a source map of its own has another source than itself.
    const source = entry.originalSource.startsWith(SOURCE_PLACEHOLDER) ? '' : entry.originalSource;
    const url = new URL(source, pathToFileURL(this.path));
    const path = url.protocol === 'file:' ? fileURLToPath(url) : source;
    return { path, line: entry.originalLine + 1, column: entry.originalColumn + 1 };
  }
}

/** Puts the original file and line in place of each compiled one. */
export function mapStack(stack: string): string {
  return stack.split('\n').map(mapFrame).join('\n');
}

function mapFrame(frame: string): string {
  const [, id = '', line, column] = /\?version=(\d+):(\d+):(\d+)/.exec(frame) ?? [];
  const script = scripts.get(id)?.deref();
  const origin = script?.originOf({ line: Number(line), column: Number(column) - 1 });
  if (!script || !origin) return frame;
  return frame
    .replace(`${script.name}:${line}:${column}`, () => `${origin.path}:${origin.line}:${origin.column}`)
    .replace('at $default ', 'at default ');
}

/** Makes `error.stack` name the original lines, wherever it is printed. For the command's own processes only. */
export function mapAllStacks(): void {
  const format =
    Error.prepareStackTrace ?? ((error, sites) => [Error.prototype.toString.call(error), ...sites].join('\n    at '));
  Error.prepareStackTrace = (error, sites) => {
    const stack: unknown = format(error, sites);
    return typeof stack === 'string' && stack.includes('?version=') ? mapStack(stack) : stack;
  };
}
