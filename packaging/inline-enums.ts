import { readFile } from 'node:fs/promises';
import { transform } from 'esbuild';
import { type Node, walk } from 'estree-walker';
import MagicString from 'magic-string';
import type { Plugin, RollupAstNode } from 'rollup';

/** A member with a literal value, as esbuild writes it: `Name["MEMBER"] = 1`, with a digit added to the name. */
const MEMBER = /\b(\w+)\d\["(\w+)"\] = (\d+|"[^"\\]*")(?:[;\]]| \/\*)/g;

/** The values of the enums that `file` exports, as source text, by `Name.MEMBER`. */
async function readEnums(file: string): Promise<[string, string][]> {
  const source = await readFile(file, 'utf8');
  if (!source.includes('export enum ')) return [];
  const { code } = await transform(source, { loader: 'ts' });
  return [...code.matchAll(MEMBER)].map(([, name, member, value]) => [`${name}.${member}`, value as string]);
}

/**
 * Replaces each member of an imported enum with its value, as esbuild does only within a bundle. A large enum is a hash
 * table to V8, and only a literal makes a fast `case` or property key.
 */
export function inlineEnums(): Plugin {
  const enumsByFile = new Map<string, ReturnType<typeof readEnums>>();
  return {
    name: 'inline-enums',
    async transform(code, id) {
      const program = this.parse(code);
      const values = new Map<string, string>();
      for (const node of program.body) {
        const file = node.type === 'ImportDeclaration' ? await this.resolve(String(node.source.value), id) : null;
        if (!file || file.external) continue;
        if (!enumsByFile.has(file.id)) enumsByFile.set(file.id, readEnums(file.id));
        for (const [name, value] of (await enumsByFile.get(file.id)) ?? []) values.set(name, value);
      }
      if (values.size === 0) return null;
      const text = new MagicString(code);
      walk(program as Node, {
        enter(node) {
          if (node.type !== 'MemberExpression') return;
          const { start, end } = node as RollupAstNode<typeof node>;
          const value = values.get(code.slice(start, end));
          if (value) text.overwrite(start, end, `(${value})`);
        },
      });
      return { code: text.toString(), map: text.generateMap({ hires: 'boundary' }) };
    },
  };
}
