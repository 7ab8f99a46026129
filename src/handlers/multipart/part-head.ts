import { ComplianceViolation } from '../../../generated/compliance-violation.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { quote } from '../../base/errors.js';
import { tolerate, type ViolationChecker } from '../../http/content/violations.js';
import { HttpFields } from '../../http/http-fields.js';
import { isFieldText, isToken, isWhitespace, trimWhitespace } from '../../http/syntax.js';
import { type Disposition, hasParameter, parseDisposition } from './content-disposition.js';
import { INVALID_MULTIPART, malformed } from './errors.js';

const DISPOSITION = HttpHeader.CONTENT_DISPOSITION.toLowerCase();

/** The names are not decoded yet: a `_charset_` field may still follow. */
export interface PartHead {
  readonly headers: HttpFields;
  readonly disposition: Disposition;
}

type Field = [lowerCaseName: string, value: string];

/** Gives `undefined` for a part that has no name and is to be skipped. */
export function parsePartHead(lines: readonly string[], checker: ViolationChecker): PartHead | undefined {
  const fields = parseFields(lines);
  const headers = HttpFields.from(
    fields.map(([name, value]) => [name, withoutControls(name, value, checker)] as const),
  );
  const field = fields.find(([name]) => name === DISPOSITION)?.[1];
  const [first, ...others] = fields.map(([name]) => name);
  const otherFields = first === DISPOSITION ? others : undefined;
  const disposition = field === undefined ? undefined : parseDisposition(trimWhitespace(field), otherFields, checker);
  if (disposition && hasParameter(disposition, 'name')) return { headers, disposition };
  const details =
    field === undefined
      ? 'A part has no Content-Disposition'
      : `The Content-Disposition of a part must be like 'form-data; name="a"', not ${quote(trimWhitespace(field))}`;
  tolerate(checker, ComplianceViolation.MULTIPART_UNNAMED_PART, details, INVALID_MULTIPART);
  return undefined;
}

export function isFile({ disposition, headers }: PartHead): boolean {
  return hasParameter(disposition, 'filename') || headers.contains(HttpHeader.CONTENT_TYPE, 'application/octet-stream');
}

/** The name of a part as it was sent, for messages. */
export function rawNameOf({ disposition }: PartHead): string {
  return disposition.parameters.get('name') ?? disposition.parameters.get('name*') ?? '';
}

function parseFields(lines: readonly string[]): Field[] {
  const fields: Field[] = [];
  for (const line of lines) {
    const previous = fields.at(-1);
    // A line that begins with white space continues the one before it (RFC 5322 section 2.2.3).
    if (previous && isWhitespace(line.charCodeAt(0))) {
      previous[1] += line;
      continue;
    }
    const colon = line.indexOf(':');
    if (colon < 0) throw malformedHead(`the line ${quote(line)} has no colon`);
    const name = line.slice(0, colon);
    if (!isToken(name)) throw malformedHead(`${quote(name)} is not a valid field name`);
    fields.push([name.toLowerCase(), line.slice(colon + 1)]);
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
