import { ComplianceViolation } from '../../../generated/compliance-violation.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { quote } from '../../base/errors.js';
import { lowerCaseNameOf } from '../../constants/known-headers.js';
import { tolerate, type ViolationChecker } from '../../http/content/violations.js';
import { HttpField } from '../../http/http-field.js';
import { HttpFields } from '../../http/http-fields.js';
import { isFieldText, isToken, isWhitespace, trimWhitespace } from '../../http/syntax.js';
import { type Disposition, parseDisposition } from './content-disposition.js';
import { INVALID_MULTIPART, malformed } from './errors.js';

const DISPOSITION = HttpHeader.CONTENT_DISPOSITION.toLowerCase();

/** The whole head of a text field, as browsers write it. A form may have hundreds, so they skip the general parser. */
const PLAIN_FIELD = /^Content-Disposition: form-data; name="[ !#-~]*"$/;
const PLAIN_VALUE_START = 'Content-Disposition: '.length;
const PLAIN_NAME_START = 'Content-Disposition: form-data; name="'.length;

/** The names are not decoded yet: a `_charset_` field may still follow. */
export class PartHead {
  readonly disposition: Disposition;
  readonly contentType: string | undefined;
  readonly transferEncoding: string | undefined;
  readonly isFile: boolean;
  #headers: HttpFields | string;

  /** @param headers Or the value of Content-Disposition, if that is the only field. */
  constructor(disposition: Disposition, headers: HttpFields | string) {
    const fields = typeof headers === 'string' ? undefined : headers;
    this.disposition = disposition;
    this.contentType = fields?.get(HttpHeader.CONTENT_TYPE);
    this.transferEncoding = fields?.get(HttpHeader.CONTENT_TRANSFER_ENCODING);
    this.isFile =
      (disposition.parameters.filename ?? disposition.parameters['filename*']) !== undefined ||
      fields?.contains(HttpHeader.CONTENT_TYPE, 'application/octet-stream') === true;
    this.#headers = headers;
  }

  get headers(): HttpFields {
    if (typeof this.#headers === 'string') this.#headers = HttpFields.from([[DISPOSITION, this.#headers]]);
    return this.#headers;
  }

  /** As it was sent, for messages. */
  get rawName(): string {
    const { parameters } = this.disposition;
    return parameters.name ?? parameters['name*'] ?? '';
  }
}

interface Field {
  /** In lower case. */
  readonly name: string;
  value: string;
}

/** Gives `undefined` for a part that has no name and is to be skipped. */
export function parsePartHead(lines: readonly string[], checker: ViolationChecker): PartHead | undefined {
  const line = lines[0];
  if (line !== undefined && lines.length === 1 && PLAIN_FIELD.test(line)) {
    const parameters = { name: line.slice(PLAIN_NAME_START, -1) };
    return new PartHead({ parameters, isLiteral: true }, line.slice(PLAIN_VALUE_START));
  }
  const fields = parseFields(lines);
  const headers = HttpFields.from(
    fields.map(({ name, value }) => new HttpField(name, withoutControls(name, value, checker))),
  );
  const field = fields.find(({ name }) => name === DISPOSITION)?.value;
  const otherFields = fields[0]?.name === DISPOSITION ? fields.slice(1).map(({ name }) => name) : undefined;
  const disposition = field === undefined ? undefined : parseDisposition(trimWhitespace(field), otherFields, checker);
  if (disposition && (disposition.parameters.name ?? disposition.parameters['name*']) !== undefined)
    return new PartHead(disposition, headers);
  const details =
    field === undefined
      ? 'A part has no Content-Disposition'
      : `The Content-Disposition of a part must be like 'form-data; name="a"', not ${quote(trimWhitespace(field))}`;
  tolerate(checker, ComplianceViolation.MULTIPART_UNNAMED_PART, details, INVALID_MULTIPART);
  return undefined;
}

function parseFields(lines: readonly string[]): Field[] {
  const fields: Field[] = [];
  for (const line of lines) {
    const previous = fields.at(-1);
    // A line that begins with white space continues the one before it (RFC 5322 section 2.2.3).
    if (previous && isWhitespace(line.charCodeAt(0))) {
      previous.value += line;
      continue;
    }
    const colon = line.indexOf(':');
    if (colon < 0) throw malformedHead(`the line ${quote(line)} has no colon`);
    const name = line.slice(0, colon);
    if (!isToken(name)) throw malformedHead(`${quote(name)} is not a valid field name`);
    fields.push({ name: lowerCaseNameOf(name), value: line.slice(colon + 1) });
  }
  return fields;
}

/** Browsers send the control characters of a file name as they are. `HttpFields` cannot hold them. */
function withoutControls(name: string, value: string, checker: ViolationChecker): string {
  if (isFieldText(value)) return value;
  if (value.includes('\0') || value.includes('\r')) throw malformedHead(`${quote(name)} holds NUL or CR`);
  const details = `The field ${quote(name)} of a part holds a control character`;
  tolerate(checker, ComplianceViolation.MULTIPART_CONTROL_CHARACTER, details, INVALID_MULTIPART);
  return value.replace(/[^\t -~\x80-\xff]/g, ' ');
}

function malformedHead(cause: string): Error {
  return malformed(`The head of a part is malformed: ${cause}`);
}
