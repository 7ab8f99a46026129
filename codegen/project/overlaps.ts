import { isDeepStrictEqual } from 'node:util';
import { quote } from '../../src/base/errors.js';
import { DESCRIPTIVE_KEYS } from '../../src/constants/project-spec.js';
import { Entries, listAt, type Source } from '../entries.js';
import {
  constantOf,
  differingFacts,
  type Entry,
  findBuiltIn,
  findBuiltInConstant,
  LISTS,
  type List,
  labelOf,
} from '../lists.js';
import { frameOf, http3FrameOf, http3SettingOf, settingOf } from '../model.js';
import type { JsonPath, Report } from '../problems.js';
import type { Spec, SpecName } from '../spec.js';

const FIXED = 'cannot be changed, because framing depends on it';

/** They hold Pierhead's policy, which changes between releases, so a project's stale copy is no mistake. */
const INTERNAL_FILES: readonly SpecName[] = ['caching', 'fetch', 'header-groups', 'quic'];

/** Named one by one, since a mode that a later Pierhead adds must not break a project that already has its name. */
const STANDARD_MODES = ['RFC9112', 'RFC7230', 'RFC2616', 'LEGACY', 'SERVER_DEFAULT', 'CLIENT_DEFAULT'];

const DEFAULTS = new Map<List, (entry: never) => Entry>([
  [LISTS.frames, frameOf],
  [LISTS.settings, settingOf],
  [LISTS.http3Frames, http3FrameOf],
  [LISTS.http3Settings, http3SettingOf],
]);

/** Reports where a project's file contradicts the built-in one: as a problem for a framing fact, else as a note. */
export function compareWithBuiltIn(name: SpecName, file: object, builtIn: Spec, source: Source, note: Report): void {
  const lists: readonly List[] = Object.values(LISTS);
  for (const [key, value] of Object.entries(file)) {
    const list = lists.find((each) => each.file === name && each.key === key);
    if (list) {
      new Entries(source, [key], listAt<Entry>(file, key)).each((own, report, index) => {
        const noteHere: Report = (path, message) => note([key, index, ...path], message);
        if (list === LISTS.modes) compareMode(own, listAt(file, 'violations'), builtIn, report, noteHere);
        else compareFacts(list, own, builtIn, report, noteHere);
        compareConstant(list, own, builtIn, report, noteHere);
      });
    } else if (key !== '$schema' && key in builtIn[name]) {
      const paths = differingPaths(value, Reflect.get(builtIn[name], key), [key]);
      if (!INTERNAL_FILES.includes(name)) for (const path of paths) source.report(path, FIXED);
      else if (paths.length > 0) note([key], 'has no effect, because Pierhead reads only its own copy of this file');
    }
  }
}

function compareFacts(list: List, own: Entry, spec: Spec, report: Report, note: Report): void {
  const found = findBuiltIn(spec, list, own);
  if (list === LISTS.statuses) checkMayHaveBody(own, found, report);
  if (list === LISTS.classes && !found) note([], 'has no effect, because the parser reads only the built-in classes');
  if (!found) return;
  const builtIn = withDefaults(list, found);
  for (const fact of differingFacts(list, own, builtIn).filter((each) => each !== 'mayHaveBody')) {
    const subject = `${quote(fact)} of the built-in ${labelOf(found)}`;
    const outcome = list.outcome(fact, own, builtIn, spec);
    if (outcome === 'refused') report([fact], `${subject} ${FIXED}`);
    else if (outcome === 'ignored') note([fact], `has no effect: ${subject} stays as it is`);
    else if (builtIn[fact] !== undefined) note([fact], `differs from ${subject}; the project's is used`);
  }
}

/** A project can add its own violations to a built-in mode, and no others. */
function compareMode(own: Entry, ownViolations: readonly Entry[], spec: Spec, report: Report, note: Report): void {
  const mode = findBuiltIn(spec, LISTS.modes, own);
  if (!mode) return;
  for (const [index, name] of listAt<string>(own, 'allows').entries()) {
    const violation = findBuiltIn(spec, LISTS.violations, { name });
    if (!violation || listAt(mode, 'allows').includes(name)) continue;
    const subject = `what the built-in ${labelOf(mode)} says of ${quote(name)}`;
    const isOwnToo = ownViolations.some((each) => each?.name === name);
    if (violation.framing && !isOwnToo && STANDARD_MODES.includes(String(mode.name))) {
      report(['allows', index], `${subject} ${FIXED}`);
    } else {
      note(['allows', index], `has no effect: ${subject} stays as it is. A mode with another name can allow it`);
    }
  }
}

/** A peer that does not know a status decides by its code alone whether a body follows (RFC 9112 6.3). */
function checkMayHaveBody(own: Entry, builtIn: Entry | undefined, report: Report): void {
  const expected = builtIn?.mayHaveBody ?? Number(own.code) >= 200;
  if (own.mayHaveBody === undefined || own.mayHaveBody === expected || Number(own.code) < 200) return;
  report(['mayHaveBody'], `is ${expected} for status ${own.code} and ${FIXED} (RFC 9112 6.3)`);
}

function compareConstant(list: List, own: Entry, spec: Spec, report: Report, note: Report): void {
  const constant = constantOf(own);
  const owner = findBuiltInConstant(spec, list, own);
  if (!owner || owner === findBuiltIn(spec, list, own)) return;
  const clash = `the constant ${constant} is also that of the built-in ${labelOf(owner)}`;
  if (list.isReserved?.(owner, spec)) report([], `${clash}, which ${FIXED}`);
  else note([], `${clash}; in the generated code it has the project's value`);
}

/** So that spelling out a default is no change. */
function withDefaults(list: List, entry: Entry): Entry {
  return DEFAULTS.get(list)?.(entry as never) ?? entry;
}

/** Where `own` says something else than `builtIn`. Keys that it leaves out are no difference. */
function differingPaths(own: unknown, builtIn: unknown, path: JsonPath): JsonPath[] {
  if (isDeepStrictEqual(own, builtIn)) return [];
  if (!(own instanceof Object && builtIn instanceof Object)) return [path];
  return Object.entries(own).flatMap(([key, value]) =>
    DESCRIPTIVE_KEYS.includes(key)
      ? []
      : differingPaths(value, Reflect.get(builtIn, key), [...path, Array.isArray(own) ? Number(key) : key]),
  );
}
