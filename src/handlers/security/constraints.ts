import { HttpMethod } from '../../../generated/http-method.js';
import { InvalidArgumentError } from '../../base/errors.js';
import { checkOptions, is, type Rule, type Rules } from '../../base/options.js';
import type { PathReading } from '../request-readings.js';
import { PATTERN_RULE, type PathPattern } from '../routing/path-pattern.js';
import { bySpecificity, PathSpec, rulesFor } from '../routing/path-spec.js';
import { METHOD_RULE } from '../routing/route.js';
import type { User } from './login-service.js';

/** Who may make some requests. Of those that cover a request, the one with the most specific path decides. */
export interface Constraint {
  /** As in a route, and within the context. */
  path: PathPattern;
  /** All by default. GET covers HEAD. */
  methods?: readonly string[];
  /** A list is of roles, and any one of them will do. */
  allow: 'anyone' | 'authenticated' | 'nobody' | readonly string[];
  /** Whether a request without TLS is refused, before any password is asked for. */
  secure?: boolean;
}

export const someOf = (item: Rule, what: string): Rule =>
  is.rule(`an array of one or more ${what}`, (value) => is.arrayOf(item).test(value) && (value as []).length > 0);

// To Jetty these mean "any role" and "any user". Here they would silently be roles that nobody has.
const ROLE = is.rule('a role', (value) => typeof value === 'string' && !/^\*{0,2}$/.test(value));

const RULES: Rules<Constraint> = {
  path: is.required(PATTERN_RULE),
  methods: someOf(METHOD_RULE, 'methods in upper case'),
  allow: is.required(is.either(is.oneOf('anyone', 'authenticated', 'nobody'), someOf(ROLE, 'role names'))),
  secure: is.boolean,
};

export type Requirement = Pick<Constraint, 'allow' | 'secure'>;

interface Entry extends Requirement {
  readonly spec: PathSpec;
  readonly methods: readonly string[] | undefined;
}

const { GET, HEAD, POST, PUT, PATCH, DELETE, OPTIONS } = HttpMethod;

/** Finds what a request must satisfy. */
export class Constraints {
  /** The methods worth telling apart. Empty if no constraint names any. */
  readonly methods: readonly string[];
  readonly #entries: Entry[] = [];

  constructor(constraints: readonly Constraint[]) {
    for (const constraint of constraints) {
      checkOptions('a constraint', constraint, RULES);
      const { path, methods, allow, secure } = constraint;
      const entries = PathSpec.allOf(path).map((spec) => ({ spec, methods, allow, secure }));
      if (this.#entries.some((earlier) => entries.some((entry) => overlap(earlier, entry)))) {
        throw new InvalidArgumentError(`Two constraints cover the same method of ${path}. Merge them into one.`);
      }
      this.#entries.push(...entries);
    }
    this.#entries.sort((a, b) => bySpecificity(a.spec, b.spec) || methodRank(a) - methodRank(b));
    const named = this.#entries.flatMap(({ methods }) => methods ?? []);
    this.methods = named.length === 0 ? [] : [...new Set([...named, GET, HEAD, POST, PUT, PATCH, DELETE, OPTIONS])];
  }

  /**
   * What a request must satisfy, whichever router reads it. Without `reading`, it could be for any path. A constraint
   * that does not cover the method is skipped, so that it opens no hole in a wider one.
   */
  find(method: string, reading: PathReading | undefined): Requirement[] {
    const entries = this.methods.length === 0 ? this.#entries : this.#entries.filter((entry) => covers(entry, method));
    return reading ? rulesFor(entries, reading) : entries;
  }
}

export function admits({ allow }: Requirement, user: User | undefined): boolean {
  if (allow === 'anyone') return true;
  if (allow === 'nobody' || user === undefined) return false;
  return allow === 'authenticated' || allow.some((role) => user.roles.includes(role));
}

function covers({ methods }: Entry, method: string): boolean {
  return !methods || methods.includes(method) || (method === HEAD && methods.includes(GET));
}

function methodRank({ methods }: Entry): number {
  if (!methods) return 2;
  return methods.includes(HEAD) ? 0 : 1;
}

function overlap(a: Entry, b: Entry): boolean {
  if (a.spec.shape !== b.spec.shape) return false;
  return a.methods && b.methods ? a.methods.some((method) => b.methods?.includes(method)) : a.methods === b.methods;
}
