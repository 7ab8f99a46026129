import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { compileFunction } from 'node:vm';
import { decodeTextFile } from '../../base/text-file.js';
import { kindOf } from '../watch/stamps.js';

const COMMON_JS_NAMES = ['exports', 'require', 'module', '__filename', '__dirname'];
const COMMON_JS_IN_TYPESCRIPT = /^(?:module\.exports\b|exports\.\w+ ?=|export ?=|import \w+ ?= ?require\()/m;
const GET_MODULE_API = "process.getBuiltinModule('node:module')";
const STAND_INS = {
  require: `${GET_MODULE_API}.createRequire(import.meta.url)`,
  __filename: 'import.meta.filename',
  __dirname: 'import.meta.dirname',
};

export const isJavaScript = (path: string): boolean => /\.[cm]?js$/.test(path);

/** The nearest one at or above `folder`. */
export function manifestOf(folder: string): string | undefined {
  const path = join(folder, 'package.json');
  if (kindOf(path) === 'file') return path;
  return dirname(folder) === folder ? undefined : manifestOf(dirname(folder));
}

const typesByFolder = new Map<string, unknown>();

/** What the extension or the package says, if either does. */
function declaredFormat(path: string): unknown {
  if (/\.m[jt]s$/.test(path)) return 'module';
  if (/\.c[jt]s$/.test(path)) return 'commonjs';
  const folder = dirname(path);
  if (!typesByFolder.has(folder)) {
    const manifest = manifestOf(folder);
    typesByFolder.set(folder, manifest && JSON.parse(decodeTextFile(readFileSync(manifest), manifest))?.type);
  }
  return typesByFolder.get(folder);
}

/** One of the app's own scripts. */
export class SourceFile {
  readonly #path: string;
  readonly #text: string;
  /** Node reads only UTF-8. A config file may be in any encoding that editors save. */
  readonly isRecoded: boolean;

  constructor(path: string) {
    const bytes = readFileSync(path);
    this.#path = path;
    this.isRecoded = !isUtf8(bytes) || bytes[0] === 0 || bytes[1] === 0;
    this.#text = this.isRecoded && bytes.length > 0 ? recode(bytes, path) : bytes.toString();
  }

  /** Where nothing declares it, Node goes by the syntax. tsx would assume CommonJS, which has no top-level await. */
  get isModule(): boolean {
    const declared = declaredFormat(this.#path);
    return declared === undefined ? this.hasModuleSyntax : declared === 'module';
  }

  get hasModuleSyntax(): boolean {
    if (!isJavaScript(this.#path)) return !COMMON_JS_IN_TYPESCRIPT.test(this.#text);
    if (!/\b(?:import|export|await)\b/.test(this.#text)) return false;
    try {
      compileFunction(this.#text, COMMON_JS_NAMES);
      return false;
    } catch {
      return true;
    }
  }

  /** The text to run as an ES module, or `undefined` if that is what the file has. Its lines keep their numbers. */
  asModule(): string | undefined {
    const isCommonJs = this.isRecoded && !this.hasModuleSyntax;
    // Under tsx, TypeScript that is not declared to be an ES module has these names.
    const hasNames = isCommonJs || (!isJavaScript(this.#path) && declaredFormat(this.#path) !== 'module');
    const declarations = Object.entries(hasNames ? STAND_INS : {})
      .filter(([name]) => this.#usesGlobal(name))
      .map(([name, value]) => `const ${name} = ${value};`);
    if (declarations.length === 0 && !this.isRecoded) return undefined;
    const text = declarations.join('') + this.#text.replace(/^\ufeff?#!/, '//');
    return isCommonJs
      ? `const module = { exports: {} }, { exports } = module;${text}\nexport default module.exports;`
      : text;
  }

  #usesGlobal(name: string): boolean {
    // regex-lint: the name is one of ours, and the text is the app's own source
    const declaration = new RegExp(`(?<!declare )\\b(?:const|let|var|function|import)\\s[^=;('"]{0,200}\\b${name}\\b`);
    return this.#text.includes(name) && !declaration.test(this.#text);
  }
}

/** A stray byte in a comment does not keep Node from running a file. */
function recode(bytes: Buffer, path: string): string {
  try {
    return decodeTextFile(bytes, path);
  } catch {
    return bytes.toString();
  }
}
