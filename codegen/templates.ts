import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Handlebars from 'handlebars';
import { TEMPLATE_FOLDER } from '../src/cli/package-files.js';
import type { Documented, Header } from './spec.js';
import { commentText, linkLabel, literal, markdownText, notice, PROJECT_NOTICE } from './text.js';

const HEADER_TRAITS: readonly [key: keyof Header, label: string][] = [
  ['list', 'list'],
  ['single', 'single'],
  ['hopByHop', 'hop-by-hop'],
  ['connectionSpecific', 'not in HTTP/2'],
  ['forbiddenInTrailers', 'not in trailers'],
  ['sensitive', 'sensitive'],
];

const link = (url: string | undefined): string => (url ? `[${markdownText(linkLabel(url))}](<${url}>)` : '');

/** All that describes an entry, for one cell of a table. */
function about({ description = '', url, deprecated }: Documented): string {
  const advice = typeof deprecated === 'string' ? markdownText(deprecated) : '';
  return [markdownText(description), link(url), deprecated && '**Deprecated.**', advice].filter(Boolean).join(' ');
}

const HELPERS = {
  notice,
  projectNotice: (): string => PROJECT_NOTICE,
  literal,
  comment: commentText,
  text: (value: unknown): string => markdownText(String(value ?? '')),
  link,
  about,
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

/** Renders `templates/<name>.hbs`. Nothing is escaped but through a helper. */
export function renderTemplate(name: string, model: object): string {
  const handlebars = Handlebars.create();
  handlebars.registerHelper(HELPERS);
  const source = readFileSync(join(TEMPLATE_FOLDER, `${name}.hbs`), 'utf8').replaceAll('\r\n', '\n');
  return handlebars.compile(source, { noEscape: true, strict: true })(model);
}

/** Renders each template in a folder, by the name of the file that it gives. */
export function renderTemplates(folder: 'tables' | 'reference', model: object): Map<string, string> {
  const files = readdirSync(join(TEMPLATE_FOLDER, folder)).filter((file) => file.endsWith('.hbs'));
  const names = files.sort().map((file) => file.slice(0, -'.hbs'.length));
  return new Map(names.map((name) => [name, renderTemplate(`${folder}/${name}`, model)]));
}
