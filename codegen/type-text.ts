// TypeScript types as text, for Pierhead's own declarations and for a project's.

import type { ValueShape } from '../src/constants/value-shape.js';
import type { Documented, Shape, StrategyOption } from './spec.js';
import { commentText, docLines, literal } from './text.js';

/** The docs must have been through `commentText`. */
export interface BlockMember {
  readonly docs?: string;
  readonly text: string;
}

export const indent = (text: string): string => text.replace(/(^|\n)(?!\n)/g, '$1  ');

/** A block with each member under its JSDoc. */
export function block(members: readonly BlockMember[]): string {
  const lines = members.map(({ docs, text }) => `${indent(jsDoc(docs) + text)}\n`);
  return `{\n${lines.join('')}}`;
}

function jsDoc(docs: string | undefined): string {
  if (!docs) return '';
  return docs.includes('\n') ? `/**\n * ${docs.replaceAll('\n', '\n * ')}\n */\n` : `/** ${docs} */\n`;
}

export function memberDocs(member: Documented & { readonly value: string | number }, separator = ' '): string {
  return docLines(member).join(separator) || commentText(`${member.value}.`);
}

/** The type of a strategy's options. */
export function optionsType(
  options: readonly StrategyOption[],
  isOptional: (option: StrategyOption) => boolean,
): string {
  if (options.length === 0) return 'Record<string, never>';
  return block(
    options.map((option) => {
      const fallback = option.default === undefined ? 'Required' : `Default ${literal(option.default)}`;
      return {
        docs: docsWith(option, [fallback, ...limitsOf(option)]),
        text: `${option.name}${isOptional(option) ? '?' : ''}: ${valueType(option, true)};`,
      };
    }),
  );
}

/** What a type cannot say, in words. */
export function limitsOf({ type, minimum, maximum, pattern }: ValueShape): string[] {
  return [
    type === 'integer' && 'a whole number',
    minimum !== undefined && `at least ${minimum}`,
    maximum !== undefined && `at most ${maximum}`,
    pattern !== undefined && `matches ${pattern}`,
  ].filter((each) => each !== false);
}

function docsWith(entry: Documented, facts: readonly string[]): string {
  const sentence = facts.join(', ').replace(/^./, (first) => first.toUpperCase());
  const description = [entry.description, sentence && `${sentence}.`].filter(Boolean).join(' ');
  return docLines({ ...entry, description }).join(' ');
}

const SCALAR_TYPES: Readonly<Record<string, string>> = {
  integer: 'number',
  number: 'number',
  decimal: 'number',
  boolean: 'boolean',
  date: 'Date',
  bytes: 'Uint8Array',
};

/** The type of a value of this shape: the one that a program gives if `isGiven`, else the one that it gets. */
export function valueType(shape: Shape, isGiven: boolean): string {
  const content = contentType(shape, isGiven);
  const { parameters } = shape;
  if (!parameters) return content;
  const mayBeLeftOut = isGiven && Object.values(parameters).every(({ optional }) => optional);
  return block([
    { text: `value: ${content};` },
    { text: `parameters${mayBeLeftOut ? '?' : ''}: ${recordType(parameters, isGiven)};` },
  ]);
}

function contentType({ type = 'string', values, item, items, members }: Shape, isGiven: boolean): string {
  if (values) return values.map(literal).join(' | ');
  if (members) return recordType(members, isGiven);
  if (item) return valueType(item, isGiven);
  if (!items) return SCALAR_TYPES[type] ?? 'string';
  const each = valueType(items, isGiven);
  if (type === 'map') return `Readonly<Record<string, ${each}>>`;
  return `${isGiven ? 'ReadonlyArray' : 'Array'}<${each}>`;
}

function recordType(shapes: Readonly<Record<string, Shape>>, isGiven: boolean): string {
  return block(
    Object.entries(shapes).map(([key, shape]) => {
      const type = valueType(shape, isGiven) + (shape.optional && isGiven ? ' | undefined' : '');
      return { docs: docsWith(shape, limitsOf(shape)), text: `${literal(key)}${shape.optional ? '?' : ''}: ${type};` };
    }),
  );
}
