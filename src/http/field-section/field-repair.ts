import { ComplianceViolation } from '../../../generated/compliance-violation.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { quote } from '../../base/errors.js';
import { redactAuthority } from '../../base/log-text.js';
import { HttpField } from '../http-field.js';
import { splitAbsoluteTarget } from '../http-uri.js';
import { isFieldText, isTargetText, trimWhitespace } from '../syntax.js';
import { type DecodedField, type FieldName, toFieldName } from './decoded-field.js';
import { FieldKind } from './field-kind.js';

/** Collects what is wrong with one head or one set of trailers. */
export interface FaultLog {
  /** A fault that a compliance mode may allow. */
  addViolation(violation: ComplianceViolation, details: string): void;
  /** A fault that no mode allows. */
  addError(message: string): void;
}

export interface RepairedField {
  readonly kind: FieldKind;
  readonly field: HttpField;
}

/** These end a value for some readers, so no mode allows them (RFC 9113 section 8.2.1). */
const LINE_BREAK_OR_NUL = /[\0\r\n]/;
/** Visible ASCII without the colon: all that RFC 9113 section 8.2.1 requires of a name, though a token has less. */
const VISIBLE_NAME = /^[!-9;-~]+$/;

/**
 * Logs the faults of a field that is not well-formed (RFC 9113 section 8.2), and returns what it is read as if they
 * are allowed: a field that is safe to pass on, or `undefined` if it is dropped.
 */
export function repairField(decoded: DecodedField, isRequest: boolean, log: FaultLog): RepairedField | undefined {
  if (LINE_BREAK_OR_NUL.test(decoded.field.value)) {
    log.addError(`The value of ${quote(decoded.name.text)} holds NUL, CR or LF`);
    return undefined;
  }
  const name = repairName(decoded.name, log);
  if (name === undefined) return undefined;
  const value = name.isPseudoHeader
    ? repairPseudoHeader(name, decoded.field.value, log)
    : repairValue(name, decoded.field.value, isRequest, log);
  return value === undefined
    ? undefined
    : { kind: name.kind, field: new HttpField(name.text, value, name.text, name.info) };
}

function repairName(given: FieldName, log: FaultLog): FieldName | undefined {
  const shown = quote(given.text);
  if (!given.isToken) {
    const violation = VISIBLE_NAME.test(given.text)
      ? ComplianceViolation.HTTP2_NON_TOKEN_FIELD_NAME
      : ComplianceViolation.HTTP2_INVALID_FIELD_NAME;
    log.addViolation(violation, `${shown} is not a valid field name`);
    return undefined;
  }
  let name = given;
  if (name.text !== name.lowerCase) {
    log.addViolation(ComplianceViolation.HTTP2_UPPER_CASE_FIELD_NAME, `the field name ${shown} is not in lower case`);
    name = toFieldName(name.lowerCase);
  }
  if (name.isWellFormed) return name;
  if (name.info === undefined) {
    log.addViolation(ComplianceViolation.HTTP2_UNEXPECTED_PSEUDO_HEADER, `${shown} is not a known pseudo-header`);
  } else if (name.info.header === HttpHeader.TRANSFER_ENCODING) {
    log.addViolation(ComplianceViolation.HTTP2_TRANSFER_ENCODING, 'HTTP/2 has no transfer codings');
  } else {
    log.addViolation(ComplianceViolation.HTTP2_CONNECTION_SPECIFIC_FIELD, `${shown} is a connection-specific field`);
  }
  return undefined;
}

function repairValue(name: FieldName, given: string, isRequest: boolean, log: FaultLog): string | undefined {
  const subject = `the value of ${quote(name.text)}`;
  const value = trimWhitespace(given);
  if (value !== given) {
    log.addViolation(ComplianceViolation.HTTP2_FIELD_VALUE_WHITESPACE, `${subject} begins or ends with white space`);
  }
  if (!isFieldText(value)) {
    log.addViolation(ComplianceViolation.HTTP2_CONTROL_CHARACTER, `${subject} holds a control character`);
  }
  if (name.accepts === undefined || name.accepts(value)) return value;
  if (name.kind === FieldKind.HOST) return isRequest ? dropAuthority(value, log) : value;
  // The head decoder compares all lengths, and so deals with this one too.
  if (name.kind === FieldKind.CONTENT_LENGTH) return value;
  log.addViolation(ComplianceViolation.HTTP2_CONNECTION_SPECIFIC_FIELD, 'TE may only be "trailers"');
  return new HttpField(name.text, value, name.text, name.info).contains('trailers') ? 'trailers' : undefined;
}

function repairPseudoHeader(name: FieldName, value: string, log: FaultLog): string | undefined {
  if (name.accepts?.(value)) return value;
  if (name.kind === FieldKind.PATH) return repairPath(value, log);
  if (name.kind === FieldKind.AUTHORITY) return dropAuthority(value, log);
  const details = `${name.text} cannot be ${quote(value)}`;
  if (name.kind === FieldKind.SCHEME) log.addViolation(ComplianceViolation.HTTP2_INVALID_SCHEME, details);
  else log.addError(details);
  return undefined;
}

function dropAuthority(value: string, log: FaultLog): undefined {
  log.addViolation(
    ComplianceViolation.HTTP2_INVALID_AUTHORITY,
    `${quote(redactAuthority(value))} is not host or host:port`,
  );
  return undefined;
}

/** RFC 9113 section 8.3.1. The result still passes the checks that a server applies to every path. */
function repairPath(given: string, log: FaultLog): string {
  const fragmentStart = given.indexOf('#');
  const path = fragmentStart < 0 ? given : given.slice(0, fragmentStart);
  if (path !== given) log.addViolation(ComplianceViolation.FRAGMENT_IN_TARGET, ':path has a fragment');
  if (path.startsWith('/') && isTargetText(path)) return path;
  // The query stays out of the report: it may hold a secret.
  log.addViolation(ComplianceViolation.HTTP2_INVALID_PATH, `:path cannot be ${quote(path.split('?', 1)[0] as string)}`);
  const encoded = Array.from(path, (character) =>
    isTargetText(character) ? character : encodeURIComponent(character),
  ).join('');
  const relative = splitAbsoluteTarget(encoded)?.rest ?? encoded;
  return relative.startsWith('/') ? relative : `/${relative}`;
}
