import { DESCRIPTIVE_KEYS } from '../../src/constants/project-spec.js';
import type { Entry } from '../lists.js';

/** The facts of an entry and of its parts, without what only the JSDoc and the reference need. */
export function withoutText(entry: Entry): Entry {
  const facts = Object.entries(entry).filter(([key]) => !DESCRIPTIVE_KEYS.includes(key));
  return Object.fromEntries(facts.map(([key, value]) => [key, partWithoutText(key, value)]));
}

/** By its key, since a member may be called `url`, and a default may hold anything. */
function partWithoutText(key: string, value: unknown): unknown {
  if (key === 'item' || key === 'items') return withoutText(value as Entry);
  if (key === 'payload' || key === 'options') return (value as Entry[]).map(withoutText);
  if (key !== 'members' && key !== 'parameters') return value;
  return Object.fromEntries(Object.entries(value as object).map(([name, shape]) => [name, withoutText(shape)]));
}
