/** A single value of RFC 9651. A number is an Integer or a Decimal, and bytes are a Byte Sequence. */
export type BareItem =
  number | string | boolean | Date | Uint8Array | { readonly token: string } | { readonly displayString: string };

/** JavaScript cannot tell `1.0` from `1`. These marks can, and an item has them only for such a Decimal. */
interface DecimalMarks {
  /** The value is a whole number that is written as a Decimal. */
  readonly isDecimal?: boolean;
  /** The keys of the parameters that are whole numbers and are written as Decimals. */
  readonly decimalParameters?: ReadonlySet<string>;
}

/** An Item of RFC 9651. In a List or a Dictionary, `value` may also be the items of an Inner List. */
export interface StructuredItem<Value = BareItem> extends DecimalMarks {
  readonly value: Value;
  readonly parameters: ReadonlyMap<string, BareItem>;
}

export type StructuredMember = StructuredItem<BareItem | StructuredItem[]>;

export type Keyed<Value> = ReadonlyMap<string, Value> | Readonly<Record<string, Value | undefined>>;

export interface FullItemInit<Value> extends DecimalMarks {
  readonly value: Value;
  readonly parameters?: Keyed<BareItem>;
}

/** An item without parameters can be given as its value. */
export type ItemInit<Value = BareItem> = Value | FullItemInit<Value>;
export type MemberInit = ItemInit<BareItem | readonly ItemInit[]>;
export type DictionaryInit = Keyed<MemberInit>;
