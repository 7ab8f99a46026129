import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Handlebars from 'handlebars';
import { TEMPLATE_FOLDER } from '../src/cli/package-files.js';
import type { Header } from './spec.js';
import { commentText, linkLabel, literal, markdownText, notice, PROJECT_NOTICE } from './text.js';

const HEADER_TRAITS: readonly [key: keyof Header, label: string][] = [
  ['list', 'list'],
  ['single', 'single'],
  ['hopByHop', 'hop-by-hop'],
  ['connectionSpecific', 'not in HTTP/2'],
  ['forbiddenInTrailers', 'not in trailers'],
  ['sensitive', 'sensitive'],
];

const HELPERS = {
  notice,
  projectNotice: (): string => PROJECT_NOTICE,
  literal,
  comment: commentText,
  text: (value: unknown): string => markdownText(String(value ?? '')),
  link: (url: string | undefined): string => (url ? `[${markdownText(linkLabel(url))}](<${url}>)` : ''),
  yes: (value: unknown): string => (value ? 'yes' : ''),
  codes: (names: readonly string[]): string => names.map((name) => `\`${name}\``).join(', '),
  limit: (value: number | undefined): string => (Number.isFinite(value) ? String(value) : 'no limit'),
  traits: (header: Header): string => HEADER_TRAITS.flatMap(([key, label]) => (header[key] ? label : [])).join(', '),
  boolean: (value: unknown): string => String(value === true),
  digits: (table: readonly number[]): string => table.join(''),
  defined: (value: unknown): boolean => value !== undefined,
  rows(items: readonly unknown[], width: number): string[] {
    const count = Math.ceil(items.length / width);
    return Array.from({ length: count }, (_, row) => items.slice(row * width, (row + 1) * width).join(', '));
  },
};

/** Renders each `templates/<folder>/<file name>.hbs`, by file name. Nothing is escaped but through a helper. */
export function renderTemplates(folder: 'tables' | 'reference' | 'project', model: object): Map<string, string> {
  const handlebars = Handlebars.create();
  handlebars.registerHelper(HELPERS);
  const directory = join(TEMPLATE_FOLDER, folder);
  const names = readdirSync(directory).filter((name) => name.endsWith('.hbs'));
  return new Map(
    names.sort().map((name) => {
      const source = readFileSync(join(directory, name), 'utf8').replaceAll('\r\n', '\n');
      return [name.slice(0, -'.hbs'.length), handlebars.compile(source, { noEscape: true, strict: true })(model)];
    }),
  );
}
