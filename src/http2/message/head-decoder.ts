import { HttpVersion } from '../../../generated/http-version.js';
import { FieldSectionReader, type SectionRules } from '../../http/field-section/reader.js';
import { excessiveFields, fieldsTooLarge, type Http2Error, malformed } from '../errors.js';
import { HpackDecoder } from '../hpack/decoder.js';

const RULES: SectionRules<Http2Error> = {
  version: HttpVersion.HTTP_2,
  malformed,
  tooLarge: fieldsTooLarge,
  excessive: excessiveFields,
};

/** Turns the field blocks of one connection into heads and trailers. */
export class HeadDecoder extends FieldSectionReader<Http2Error> {
  readonly hpack = new HpackDecoder();

  constructor(maxHeaderSize: number) {
    super(RULES, maxHeaderSize);
  }

  /** Every block must be read, wanted or not, to keep the table in step. */
  read(bytes: Buffer, start: number, end: number, isRequest: boolean): void {
    this.begin(isRequest);
    this.hpack.decodeInto(bytes, start, end, this);
    this.end();
  }
}
