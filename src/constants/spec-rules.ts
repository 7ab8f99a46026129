import { FIELD_VALUE_CHARACTERS, TOKEN_CHARACTERS } from '../../generated/character-table.js';
import { InvalidArgumentError } from '../base/errors.js';
import { checkOptions, is, type Rule, type Rules } from '../base/options.js';
import type { ProjectSpec } from './project-spec.js';
import { hasPattern } from './value-shape.js';

export type ListName = Exclude<keyof ProjectSpec, 'format' | 'compilePattern'>;
export type EntryOf<Name extends ListName> = NonNullable<ProjectSpec[Name]>[number];

const MAX_UINT32 = 2 ** 32 - 1;

function textOf(expected: string, characters: Uint8Array): Rule {
  const isAllowed = (character: string): boolean => Boolean(characters[character.charCodeAt(0)]);
  return is.required(
    is.rule(expected, (text) => typeof text === 'string' && text !== '' && [...text].every(isAllowed)),
  );
}

function entryRules(): { readonly [Name in ListName]: Rules<EntryOf<Name>> } {
  const { boolean, string, required, integer } = is;
  const token = textOf('a token, such as "Berth-Key"', TOKEN_CHARACTERS);
  const name = required(string);
  const objects = is.arrayOf(is.object);
  const bound = is.rule('a number', Number.isFinite);
  const length = integer(0, MAX_UINT32);
  const varint = integer(0);
  const layout = { minLength: length, maxLength: length, lengthMultiple: integer(1, MAX_UINT32), payload: objects };
  return {
    headers: {
      name: token,
      type: is.oneOf(
        'string',
        'enum',
        'boolean',
        'integer',
        'number',
        'date',
        'list',
        'sf-item',
        'sf-list',
        'sf-dictionary',
      ),
      values: is.arrayOf(string),
      minimum: bound,
      maximum: bound,
      pattern: string,
      item: is.object,
      items: is.object,
      members: is.object,
      list: boolean,
      single: boolean,
      hopByHop: boolean,
      connectionSpecific: boolean,
      forbiddenInTrailers: boolean,
      sensitive: boolean,
    },
    methods: { name: token, safe: boolean, idempotent: boolean, expectsContent: boolean, cacheable: boolean },
    statuses: {
      code: required(integer(100, 999)),
      reason: textOf('one line of Latin-1 text', FIELD_VALUE_CHARACTERS),
      redirect: is.oneOf('same-method', 'post-to-get', 'get'),
    },
    violations: { name: token, description: string, url: string, framing: boolean },
    modes: { name: token, description: string, url: string, allows: required(is.arrayOf(string)) },
    frames: {
      name,
      type: required(integer(0, 0xff)),
      flags: required(integer(0, 0xff)),
      stream: required(is.oneOf('required', 'forbidden', 'either')),
      lengthErrorScope: is.oneOf('stream', 'connection'),
      ...layout,
    },
    settings: { name, id: required(integer(0, 0xffff)), initial: length, min: length, max: length, error: length },
    errorCodes: { name, code: required(length) },
    http3Frames: {
      name,
      type: required(varint),
      stream: required(is.oneOf('control', 'request', 'either')),
      ...layout,
    },
    http3Settings: { name, id: required(varint), initial: varint, min: varint, max: varint, error: varint },
    http3ErrorCodes: { name, code: required(varint) },
    strategies: { name, description: string, options: objects },
  };
}

/** Refuses a spec whose layout is wrong. */
export function checkLayout(spec: ProjectSpec): void {
  const lists = Object.entries(entryRules()) as [ListName, object][];
  const format = is.rule('1 (run `pierhead codegen` again with the installed version)', (value) => value === 1);
  const listRules = Object.fromEntries(lists.map(([name]) => [name, is.arrayOf(is.object)]));
  checkOptions<object>('registerSpec()', spec, {
    format: is.required(format),
    compilePattern: is.function,
    ...listRules,
  });
  const descriptive = { constant: is.string, description: is.string, url: is.string };
  for (const [name, rules] of lists) {
    for (const [index, entry] of (spec[name] ?? []).entries()) {
      checkOptions<object>(`${name}[${index}] in registerSpec()`, entry, { ...descriptive, ...rules });
    }
  }
  if (!spec.compilePattern && spec.headers?.some(hasPattern)) {
    throw new InvalidArgumentError("A spec with a pattern needs compilePattern, from 'pierhead/constants/patterns'");
  }
}
