// The lists that a project can add to, and what it means when one of its entries is also built in. Usually that is
// no mistake: a later Pierhead may have added the name. So only a change to a fact that framing depends on is refused.

import { isDeepStrictEqual } from 'node:util';
import { quote } from '../src/base/errors.js';
import { DESCRIPTIVE_KEYS } from '../src/constants/project-spec.js';
import { SHAPE_KEYS } from '../src/constants/value-shape.js';
import { listAt } from './entries.js';
import type { Spec, SpecName } from './spec.js';
import { constantName } from './text.js';

/** An entry of any list. */
export type Entry = Readonly<Record<string, unknown>>;

/** What becomes of a project's fact that differs from the built-in one. */
export type Outcome = 'applied' | 'ignored' | 'refused';

export interface List {
  readonly file: SpecName;
  readonly key: string;
  /** The key that makes two entries the same thing on the wire. */
  readonly identity: string;
  outcome(fact: string, own: Entry, builtIn: Entry, spec: Spec): Outcome;
  /** Whether the constant of this built-in entry may not be given another value. */
  isReserved?(builtIn: Entry, spec: Spec): boolean;
}

/** What a project can turn on for any other built-in header, but never off. */
const PROTECTIONS = ['sensitive', 'hopByHop', 'connectionSpecific', 'forbiddenInTrailers'];

// RFC 9113 itself defines these. Higher numbers are extensions, which a project may have had before Pierhead did.
const isCoreFrame = ({ type }: { type?: unknown }): boolean => Number(type) <= 9;
const isCoreSetting = ({ id }: Entry): boolean => Number(id) <= 6;
// Likewise for RFC 9114 and RFC 9204.
const isCoreHttp3Frame = ({ type }: Entry): boolean => Number(type) <= 13;
const isCoreHttp3Setting = ({ id }: Entry): boolean => Number(id) <= 7;
const isCoreFlag = ({ name }: Entry, { http2 }: Spec): boolean =>
  http2.frames.some((frame) => isCoreFrame(frame) && frame.flags?.includes(String(name)));

function isFramingHeader({ name }: Entry, spec: Spec): boolean {
  return spec['header-groups'].groups.some((group) => group.name === 'FRAMING' && group.headers.includes(String(name)));
}

function headerOutcome(fact: string, own: Entry, builtIn: Entry, spec: Spec): Outcome {
  if (fact === 'sensitive') return own.sensitive ? 'applied' : 'ignored';
  if (isFramingHeader(builtIn, spec)) return 'refused';
  const isShape = fact === 'type' || SHAPE_KEYS.some((key) => key === fact);
  return isShape || (PROTECTIONS.includes(fact) && own[fact]) ? 'applied' : 'ignored';
}

type CoreRules = Pick<List, 'outcome' | 'isReserved'>;

/** Under another name, a project's frame is another protocol's, and replaces the built-in one. */
function frameRules(isCore: (builtIn: Entry) => boolean): CoreRules {
  return {
    isReserved: isCore,
    outcome(fact, own, builtIn) {
      if (isCore(builtIn)) return 'refused';
      return own.name !== builtIn.name || fact === 'payload' ? 'applied' : 'ignored';
    },
  };
}

function settingRules(isCore: (builtIn: Entry) => boolean): CoreRules {
  return {
    isReserved: isCore,
    outcome(fact, _own, builtIn) {
      if (isCore(builtIn)) return 'refused';
      return fact === 'name' ? 'applied' : 'ignored';
    },
  };
}

const applied = (): Outcome => 'applied';
const ignored = (): Outcome => 'ignored';

/** By the name that each list has in the model. */
export const LISTS = {
  headers: {
    file: 'headers',
    key: 'headers',
    identity: 'name',
    outcome: headerOutcome,
    isReserved: isFramingHeader,
  },
  values: { file: 'header-values', key: 'values', identity: 'value', outcome: applied },
  methods: { file: 'methods', key: 'methods', identity: 'name', outcome: ignored },
  statuses: {
    file: 'statuses',
    key: 'statuses',
    identity: 'code',
    outcome: (fact) => (fact === 'reason' ? 'applied' : 'ignored'),
  },
  versions: { file: 'versions', key: 'versions', identity: 'name', outcome: applied },
  classes: { file: 'characters', key: 'classes', identity: 'name', outcome: () => 'refused' },
  violations: {
    file: 'compliance',
    key: 'violations',
    identity: 'name',
    outcome: (fact, own) => (fact === 'framing' && !own.framing ? 'refused' : 'ignored'),
  },
  modes: { file: 'compliance', key: 'modes', identity: 'name', outcome: ignored },
  flags: {
    file: 'http2',
    key: 'flags',
    identity: 'name',
    outcome: (_fact, _own, builtIn, spec) => (isCoreFlag(builtIn, spec) ? 'refused' : 'applied'),
  },
  frames: { file: 'http2', key: 'frames', identity: 'type', ...frameRules(isCoreFrame) },
  settings: { file: 'http2', key: 'settings', identity: 'id', ...settingRules(isCoreSetting) },
  errorCodes: { file: 'http2', key: 'errorCodes', identity: 'code', outcome: applied },
  http3Frames: { file: 'http3', key: 'frames', identity: 'type', ...frameRules(isCoreHttp3Frame) },
  http3Settings: { file: 'http3', key: 'settings', identity: 'id', ...settingRules(isCoreHttp3Setting) },
  http3ErrorCodes: { file: 'http3', key: 'errorCodes', identity: 'code', outcome: applied },
  strategies: { file: 'pool-strategies', key: 'strategies', identity: 'name', outcome: applied },
  closeCodes: { file: 'websocket', key: 'closeCodes', identity: 'code', outcome: applied },
} as const satisfies Record<string, List>;

export type ListName = keyof typeof LISTS;

export function entriesOf(spec: Spec, { file, key }: List): readonly Entry[] {
  return listAt(spec[file], key);
}

export const identityOf = (list: List, entry: Entry): string => String(entry[list.identity]).toLowerCase();

const nameOf = (entry: Entry): string => String(entry.name ?? entry.reason ?? entry.value);

export const constantOf = (entry: Entry): string => String(entry.constant ?? constantName(nameOf(entry)));

export function labelOf(entry: Entry): string {
  const number = [entry.code, entry.id, entry.type].find((each) => typeof each === 'number');
  return number === undefined ? quote(nameOf(entry)) : `${quote(nameOf(entry))} (${number})`;
}

/** The built-in entry that is the same thing as `own`. */
export const findBuiltIn = finderBy(identityOf);

/** The built-in entry that has the constant of `own`. */
export const findBuiltInConstant = finderBy((_, entry) => constantOf(entry));

/** Indexes each list once, since every entry of a project is looked up. */
function finderBy(keyOf: typeof identityOf): (builtIn: Spec, list: List, own: Entry) => Entry | undefined {
  const indexes = new WeakMap<readonly Entry[], ReadonlyMap<string, Entry>>();
  return (builtIn, list, own) => {
    const entries = entriesOf(builtIn, list);
    const index = indexes.get(entries) ?? new Map(entries.map((entry) => [keyOf(list, entry), entry]));
    indexes.set(entries, index);
    return index.get(keyOf(list, own));
  };
}

/** The facts that `own` states and `builtIn` does not agree with. A flag that is left out is false. */
export function differingFacts(list: List, own: Entry, builtIn: Entry): string[] {
  const facts = Object.keys(own).filter((key) => key !== list.identity && !DESCRIPTIVE_KEYS.includes(key));
  return facts.filter((fact) => !isDeepStrictEqual(own[fact], builtIn[fact] ?? false));
}
