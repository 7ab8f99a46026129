// The shapes of the files in spec/, as their schemas guarantee them.

import type { ValueShape } from '../src/constants/value-shape.js';

export interface Documented {
  readonly description?: string;
  readonly url?: string;
  /** `true`, or what to use instead. */
  readonly deprecated?: boolean | string;
}

/** An entry that becomes an enum member. Without `constant`, the member's name is derived from `name`. */
export interface Named extends Documented {
  readonly name: string;
  readonly constant?: string;
}

export interface Shape extends ValueShape, Documented {
  readonly item?: Shape;
  readonly items?: Shape;
  readonly members?: Readonly<Record<string, Shape>>;
  readonly parameters?: Readonly<Record<string, Shape>>;
}

export interface Header extends Named, Shape {
  readonly list?: boolean;
  readonly single?: boolean;
  readonly hopByHop?: boolean;
  readonly connectionSpecific?: boolean;
  readonly forbiddenInTrailers?: boolean;
  readonly sensitive?: boolean;
}

export interface HeaderGroup extends Named {
  readonly headers: readonly string[];
  readonly prefixes?: readonly string[];
  readonly except?: readonly string[];
}

export interface HeaderValue extends Documented {
  readonly value: string;
  readonly constant?: string;
}

export interface Method extends Named {
  readonly safe?: boolean;
  readonly idempotent?: boolean;
  readonly expectsContent?: boolean;
  readonly cacheable?: boolean;
}

export interface Status extends Documented {
  readonly code: number;
  readonly reason: string;
  readonly constant?: string;
  readonly mayHaveBody?: boolean;
  readonly redirect?: string;
}

export interface CharacterClass extends Named {
  readonly ranges: readonly string[];
  readonly characters?: string;
}

export interface Violation extends Named {
  readonly framing?: boolean;
}

export interface Mode extends Named {
  readonly allows: readonly string[];
}

export interface Frame extends Named {
  readonly type: number;
  readonly flags?: readonly string[];
  readonly stream?: 'required' | 'forbidden' | 'either';
  readonly minLength?: number;
  readonly maxLength?: number;
  readonly lengthMultiple?: number;
  readonly lengthErrorScope?: 'stream' | 'connection';
  readonly payload?: readonly (Named & { readonly type: string; readonly lengthPrefix?: string })[];
}

export interface Http3Frame extends Omit<Frame, 'flags' | 'stream' | 'lengthErrorScope'> {
  readonly stream?: 'control' | 'request' | 'either';
}

export interface Setting extends Named {
  readonly id: number;
  readonly initial?: number;
  readonly min?: number;
  readonly max?: number;
  readonly error?: string;
}

export interface StrategyOption extends Named, Shape {
  readonly type: string;
  readonly default?: unknown;
}

export interface Strategy extends Named {
  readonly options?: readonly StrategyOption[];
}

/** Every spec file, by its name without `.json`. */
export interface Spec {
  readonly caching: { readonly directives: readonly (Named & { readonly argument: string })[] };
  readonly characters: { readonly classes: readonly CharacterClass[] };
  readonly compliance: { readonly violations: readonly Violation[]; readonly modes: readonly Mode[] };
  readonly fetch: Readonly<Record<string, readonly (string | number)[]>>;
  readonly 'header-groups': { readonly groups: readonly HeaderGroup[] };
  readonly 'header-values': { readonly values: readonly HeaderValue[] };
  readonly headers: { readonly headers: readonly Header[] };
  readonly hpack: {
    readonly sizes?: Readonly<Record<string, number>>;
    readonly staticTable: readonly { readonly name: string; readonly value: string }[];
    readonly huffmanCodes: readonly { readonly symbol: number; readonly bits: string }[];
  };
  readonly http2: {
    readonly preface: string;
    readonly sizes?: Readonly<Record<string, number>>;
    readonly urgency?: Readonly<Record<string, number>>;
    readonly flags: readonly (Named & { readonly mask: number })[];
    readonly frames: readonly Frame[];
    readonly settings: readonly Setting[];
    readonly errorCodes: readonly (Named & { readonly code: number })[];
  };
  readonly http3: {
    readonly streamTypes: Readonly<Record<string, number>>;
    readonly reserved: { readonly frames: readonly number[]; readonly settings: readonly number[] };
    readonly grease: { readonly first: number; readonly step: number };
    readonly frames: readonly Http3Frame[];
    readonly settings: readonly Setting[];
    readonly errorCodes: readonly (Named & { readonly code: number })[];
  };
  readonly methods: { readonly methods: readonly Method[] };
  readonly 'pool-strategies': { readonly strategies: readonly Strategy[] };
  readonly qpack: Pick<Spec['hpack'], 'staticTable'>;
  readonly quic: {
    readonly version: number;
    readonly sizes: Readonly<Record<string, number>>;
    readonly packetTypes: Readonly<Record<string, number>>;
    readonly frames: readonly (Named & { readonly type: number; readonly flagBits?: number })[];
    readonly transportParameters: readonly (Named & { readonly id: number; readonly type: 'integer' | 'bytes' })[];
    readonly errorCodes: readonly (Named & { readonly code: number })[];
  };
  readonly statuses: { readonly statuses: readonly Status[] };
  readonly versions: { readonly versions: readonly Named[] };
  readonly websocket: {
    readonly version: string;
    readonly keySuffix: string;
    readonly opcodes?: Readonly<Record<string, number>>;
    readonly closeCodes: readonly (Named & { readonly code: number })[];
  };
}

export type SpecName = keyof Spec;

/** In the order in which their problems are listed. */
export const SPEC_NAMES: readonly SpecName[] = [
  'caching',
  'characters',
  'compliance',
  'fetch',
  'header-groups',
  'header-values',
  'headers',
  'hpack',
  'http2',
  'http3',
  'methods',
  'pool-strategies',
  'qpack',
  'quic',
  'statuses',
  'versions',
  'websocket',
];
