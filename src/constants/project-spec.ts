import type { PatternCompiler, ValueShape } from './value-shape.js';

/**
 * The facts in a project's specs, as `pierhead codegen` writes them. A key that the spec leaves out is absent here too.
 * Generated code outlives the version that wrote it, so keys are only ever added, and a name may by now be built in.
 */
export interface ProjectSpec {
  /** The version of this layout. */
  readonly format: 1;
  /** `compilePattern` of `pierhead/constants/patterns`, if a header has a `pattern`. */
  readonly compilePattern?: PatternCompiler;
  readonly headers?: readonly ProjectHeader[];
  readonly methods?: readonly ProjectMethod[];
  readonly statuses?: readonly ProjectStatus[];
  readonly violations?: readonly ProjectViolation[];
  readonly modes?: readonly ProjectMode[];
  readonly frames?: readonly ProjectFrame[];
  readonly settings?: readonly ProjectSetting[];
  readonly errorCodes?: readonly ProjectErrorCode[];
  readonly http3Frames?: readonly ProjectHttp3Frame[];
  readonly http3Settings?: readonly ProjectSetting[];
  readonly http3ErrorCodes?: readonly ProjectErrorCode[];
  readonly strategies?: readonly ProjectStrategy[];
}

export interface ProjectHeader extends Omit<ValueShape, 'optional' | 'parameters'> {
  readonly name: string;
  readonly list?: boolean;
  readonly single?: boolean;
  readonly hopByHop?: boolean;
  readonly connectionSpecific?: boolean;
  readonly forbiddenInTrailers?: boolean;
  readonly sensitive?: boolean;
}

export interface ProjectMethod {
  readonly name: string;
  readonly safe?: boolean;
  readonly idempotent?: boolean;
  readonly expectsContent?: boolean;
  readonly cacheable?: boolean;
}

export interface ProjectStatus {
  readonly code: number;
  readonly reason: string;
  readonly redirect?: 'same-method' | 'post-to-get' | 'get';
}

export interface ProjectViolation {
  readonly name: string;
  readonly description?: string;
  readonly url?: string;
  readonly framing?: boolean;
}

export interface ProjectMode {
  readonly name: string;
  readonly description?: string;
  readonly url?: string;
  /** The names of violations, built-in or the project's. */
  readonly allows: readonly string[];
}

export interface ProjectFrame {
  readonly name: string;
  readonly type: number;
  /** The mask of the flags defined for this type. */
  readonly flags: number;
  readonly stream: 'required' | 'forbidden' | 'either';
  readonly minLength?: number;
  readonly maxLength?: number;
  readonly lengthMultiple?: number;
  readonly lengthErrorScope?: 'stream' | 'connection';
  /** The fields of the payload, in order. */
  readonly payload?: readonly { readonly name: string; readonly type: string; readonly lengthPrefix?: string }[];
}

export interface ProjectHttp3Frame extends Omit<ProjectFrame, 'flags' | 'stream' | 'lengthErrorScope'> {
  readonly stream: 'control' | 'request' | 'either';
}

export interface ProjectSetting {
  /** In camel case, as in a session's settings. */
  readonly name: string;
  readonly id: number;
  readonly initial?: number;
  readonly min?: number;
  readonly max?: number;
  /** The code of the connection error for a value out of range. */
  readonly error?: number;
}

export interface ProjectErrorCode {
  readonly name: string;
  readonly code: number;
}

export interface ProjectStrategy {
  readonly name: string;
  readonly description?: string;
  readonly options?: readonly ProjectStrategyOption[];
}

/** An option without a `default` must be given. */
export interface ProjectStrategyOption extends Pick<ValueShape, 'minimum' | 'maximum' | 'values' | 'items'> {
  readonly name: string;
  readonly type: 'number' | 'integer' | 'string' | 'boolean' | 'list' | 'map';
  readonly default?: unknown;
}

/** The keys that only name or describe an entry, and state no fact. */
export const DESCRIPTIVE_KEYS: readonly string[] = ['constant', 'description', 'url', 'deprecated'];

/** The same text for the same fact. The order of an object's keys, of `values` and of `allows` means nothing. */
export function factText(fact: string, value: unknown): string {
  return JSON.stringify({ [fact]: value }, (key, each: unknown) => {
    if (Array.isArray(each)) return key === 'values' || key === 'allows' ? each.toSorted() : each;
    if (typeof each !== 'object' || each === null) return each;
    return Object.fromEntries(Object.entries(each).sort(([a], [b]) => (a < b ? -1 : 1)));
  }).slice(`{"${fact}":`.length, -1);
}
