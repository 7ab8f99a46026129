import { listAt } from '../entries.js';
import type { ListName } from '../lists.js';
import type { Model } from '../model.js';
import type { Documented, Shape } from '../spec.js';
import { literal } from '../text.js';
import { limitsOf } from '../type-text.js';
import type { Additions } from './additions.js';

/** One row of a table of values. */
interface ValueRow {
  readonly name: string;
  readonly type: string;
  readonly limits: string;
  readonly presence: string;
  readonly entry: Documented;
}

/** What the Markdown reference of a project is written from. */
export function referenceOf(additions: Additions): object {
  const own = <Name extends ListName>(name: Name): Model[Name][number][] =>
    additions.novel(name).map(({ member }) => member);
  const lists = ['values', 'methods', 'statuses', 'versions', 'violations', 'modes', 'flags', 'settings'] as const;
  const moreLists = ['errorCodes', 'http3Settings', 'http3ErrorCodes', 'closeCodes'] as const;
  return {
    ...Object.fromEntries([...lists, ...moreLists].map((name) => [name, own(name)])),
    headers: additions.novel('headers').map(({ member, entry, builtIn }) => {
      const header = { ...member, type: String(entry.type ?? builtIn?.type ?? 'string') };
      return { ...header, limits: describeLimits(header), parts: partsOf(header, '') };
    }),
    frames: own('frames').map(withFields),
    http3Frames: own('http3Frames').map(withFields),
    strategies: own('strategies').map((strategy) => ({
      ...strategy,
      parts: strategy.options.flatMap((option) =>
        rowsOf(option, option.name, option.default === undefined ? 'required' : `default ${literal(option.default)}`),
      ),
    })),
  };
}

function withFields(frame: object): object {
  return { ...frame, fields: listAt<object>(frame, 'payload').map((field) => ({ lengthPrefix: '', ...field })) };
}

function describeLimits(shape: Shape): string {
  const values = shape.values ? [`one of ${shape.values.join(', ')}`] : [];
  return [...values, ...limitsOf({ ...shape, type: 'any' })].join(', ');
}

function rowsOf(shape: Shape, name: string, presence: string): ValueRow[] {
  const row = { name, type: shape.type ?? 'string', limits: describeLimits(shape), presence, entry: shape };
  return [row, ...partsOf(shape, name)];
}

/** A parameter is named as on the wire, after a semicolon. */
function partsOf({ item, items, members = {}, parameters = {} }: Shape, name: string): ValueRow[] {
  const presenceOf = ({ optional }: Shape): string => (optional ? 'optional' : 'required');
  return [
    ...(item ? rowsOf(item, 'the item', 'required') : []),
    ...(items ? rowsOf(items, name ? `each item of ${name}` : 'each member', '') : []),
    ...Object.entries(members).flatMap(([key, shape]) => rowsOf(shape, key, presenceOf(shape))),
    ...Object.entries(parameters).flatMap(([key, shape]) => rowsOf(shape, `${name};${key}`, presenceOf(shape))),
  ];
}
