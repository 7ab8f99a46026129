import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { CodegenError, type JsonPath } from '../../codegen/problems.js';

export const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));

/** A copy of parts of the checkout, removed when the test ends. */
export class Scratch {
  readonly root = mkdtempSync(join(tmpdir(), 'pierhead codegen '));

  constructor(parts: readonly string[] = ['spec']) {
    onTestFinished(() => rmSync(this.root, { recursive: true }));
    for (const part of parts) cpSync(join(CHECKOUT, part), this.path(part), { recursive: true });
  }

  static withOutputs(): Scratch {
    return new Scratch(['spec', 'generated', 'docs/reference']);
  }

  /** A copy whose own generator and sources can run. */
  static runnable(): Scratch {
    const scratch = new Scratch(['spec', 'codegen', 'src', 'package.json', 'tsconfig.json']);
    symlinkSync(join(CHECKOUT, 'node_modules'), scratch.path('node_modules'), 'junction');
    return scratch;
  }

  path(file: string): string {
    return join(this.root, file);
  }

  read(file: string): string {
    return readFileSync(this.path(file), 'utf8');
  }

  write(file: string, content: string | Uint8Array): this {
    writeFileSync(this.path(file), content);
    return this;
  }

  /** Sets a value in a spec file; undefined removes the key. */
  set(name: string, path: JsonPath, value: unknown): this {
    const file = `spec/${name}.json`;
    const spec = JSON.parse(this.read(file));
    path.slice(0, -1).reduce((parent, step) => parent[step], spec)[path.at(-1) ?? ''] = value;
    return this.write(file, JSON.stringify(spec, undefined, 2));
  }

  /** Puts entries at the start of a list, where their paths do not depend on the rest of it. */
  prepend(name: string, list: string, ...entries: unknown[]): this {
    return this.set(name, [list], [...entries, ...JSON.parse(this.read(`spec/${name}.json`))[list]]);
  }

  /** The text and time of change of every output. */
  outputs(): Record<string, [text: string, changed: number]> {
    const files = ['generated', 'docs/reference'].flatMap((folder) =>
      readdirSync(this.path(folder)).map((name) => `${folder}/${name}`),
    );
    return Object.fromEntries(files.map((file) => [file, [this.read(file), statSync(this.path(file)).mtimeMs]]));
  }
}

/** The problems that `action` fails with; none if it succeeds. */
export function problemsOf(action: () => unknown): readonly string[] {
  try {
    action();
    return [];
  } catch (error) {
    if (error instanceof CodegenError) return error.problems;
    throw error;
  }
}
