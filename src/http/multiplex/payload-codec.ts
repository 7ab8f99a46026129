import { asBuffer } from '../../base/bytes.js';
import { describeValue, InvalidArgumentError, quote } from '../../base/errors.js';
import { checkOptions, checkValue, is, type Rules } from '../../base/options.js';
import { takesTheRest } from '../../constants/payload-types.js';
import type { FieldType } from './payload-fields.js';

/** The value of a payload field with this `type`. */
export type FieldValue<Type> = Type extends 'uint64' | 'int64'
  ? bigint
  : Type extends 'bytes'
    ? Uint8Array
    : Type extends 'latin1' | 'utf8'
      ? string
      : number;

interface Field {
  readonly name: string;
  readonly fieldType: FieldType;
  /** The type of the length that comes before the value. */
  readonly prefix: FieldType | undefined;
}

interface DescribedFrame {
  readonly type: number;
  readonly name: string;
  readonly payload?:
    | readonly { readonly name: string; readonly type: string; readonly lengthPrefix?: string }[]
    | undefined;
}

const FRAME_RULE = is.rule(
  'a frame, with a Uint8Array as its payload',
  (frame) => (frame as { payload?: unknown } | undefined)?.payload instanceof Uint8Array,
);

/** For a codec that is asked for in vain. `file` is where a project declares frames. */
export function undescribedPayload(type: unknown, info: DescribedFrame | undefined, file: string): Error {
  const advice = info
    ? `Give ${info.name} a "payload" in its spec.`
    : `Declare it in ${file}, and import the generated module first.`;
  return new InvalidArgumentError(`No spec describes the payload of frame type ${describeValue(type)}. ${advice}`);
}

/** Turns the fields that a spec describes into the payload of a frame, and back. */
export class PayloadCodec<Fields> {
  readonly #info: DescribedFrame;
  readonly #layout: readonly Field[];
  readonly #rules: Rules<object>;
  readonly #malformed: (message: string) => Error;

  constructor(info: DescribedFrame, types: ReadonlyMap<string, FieldType>, malformed: (message: string) => Error) {
    this.#info = info;
    this.#malformed = malformed;
    this.#layout = (info.payload ?? []).map((field, index, all): Field => {
      const { name, type, lengthPrefix = '' } = field;
      const fieldType = types.get(type);
      const prefix = types.get(lengthPrefix);
      if (fieldType && (!takesTheRest(field) || index === all.length - 1)) return { name, fieldType, prefix };
      throw new InvalidArgumentError(`The field ${quote(name)} of ${info.name} cannot have the type ${quote(type)}`);
    });
    this.#rules = Object.fromEntries(this.#layout.map(({ name, fieldType }) => [name, is.required(fieldType.rule)]));
  }

  /** Refuses what a caller has passed for a frame of this type. */
  checkFrame(frame: { readonly type: number }): void {
    const { name, type } = this.#info;
    checkValue(`What ${name} is decoded from`, frame, FRAME_RULE);
    checkValue(`The type of a ${name} frame`, frame.type, is.oneOf(type));
  }

  encode(fields: Fields): Buffer {
    const values = fields as Record<string, unknown>;
    const frame = `a ${this.#info.name} frame`;
    checkOptions<object>(frame, values, this.#rules);
    const pieces = this.#layout.flatMap(({ name, fieldType, prefix }) => {
      const bytes = fieldType.encode(values[name]);
      if (!prefix) return [bytes];
      checkValue(`The length in bytes of ${name} in ${frame}`, bytes.length, prefix.rule);
      return [prefix.encode(bytes.length), bytes];
    });
    return Buffer.concat(pieces);
  }

  decode(bytes: Uint8Array): Fields {
    const payload = asBuffer(bytes);
    let offset = 0;
    const widthOf = (type: FieldType): number =>
      type.widthAt?.(payload[offset] ?? 0) ?? (type.width || payload.length - offset);
    const entries = this.#layout.map(({ name, fieldType, prefix }) => {
      const take = (type: FieldType, length: number): unknown => {
        const start = offset;
        offset += length;
        const value = offset <= payload.length ? type.decode(payload.subarray(start, offset)) : undefined;
        if (value === undefined) throw this.#malformed(`The field ${name} of ${this.#info.name} is malformed`);
        return value;
      };
      return [name, take(fieldType, prefix ? (take(prefix, widthOf(prefix)) as number) : widthOf(fieldType))];
    });
    if (offset < payload.length) throw this.#malformed(`${this.#info.name} has bytes after its last field`);
    return Object.fromEntries(entries);
  }
}
