import { ComplianceViolation } from '../../generated/compliance-violation.js';
import { describeValue, quote } from '../base/errors.js';
import { redactUrl } from '../base/log-text.js';
import { isAuthority, parseAuthority } from './authority.js';
import { canonicalizePath, isPlainPath } from './canonical-path.js';
import { BadMessageError } from './errors.js';
import { isTargetText } from './syntax.js';

const NO_VIOLATIONS: readonly ComplianceViolation[] = Object.freeze([]);
const MALFORMED_PATH = [ComplianceViolation.BAD_PERCENT_ENCODING, ComplianceViolation.NUL_IN_PATH];
const ABSOLUTE_FORM = /^([A-Za-z][A-Za-z\d+.-]*):\/\/([^/?]*)([/?].*)?$/;

/** The parts of a target in absolute form, or `undefined` for another form. */
export function splitAbsoluteTarget(target: string): { scheme: string; authority: string; rest: string } | undefined {
  const [, scheme, authority = '', rest = ''] = ABSOLUTE_FORM.exec(target) ?? [];
  return scheme === undefined ? undefined : { scheme: scheme.toLowerCase(), authority, rest };
}

/**
 * A request target in any of its four forms (RFC 9112 section 3.2), with its canonical path.
 *
 * @example
 * HttpURI.from('/docs/../caf%C3%A9?lang=fr').path; // '/café'
 */
export class HttpURI {
  /** In lower case. Only the absolute form has one. */
  declare readonly scheme: string | undefined;
  /** Only the absolute form and the target of CONNECT have one. */
  declare readonly authority: string | undefined;
  /** The path as it was sent; `*` for `OPTIONS *`, and empty for the target of CONNECT. */
  declare readonly rawPath: string;
  /** Decoded and without dot or empty segments, but with `%2F` and `%25` kept. Decide on this one. */
  declare readonly path: string;
  /** As it was sent, without the question mark. */
  declare readonly query: string | undefined;
  /** What makes the path ambiguous. A server refuses these unless its compliance mode allows them. */
  declare readonly violations: readonly ComplianceViolation[];

  private constructor(scheme: string | undefined, authority: string | undefined, pathAndQuery: string) {
    const mark = pathAndQuery.indexOf('?');
    const rawPath = mark < 0 ? pathAndQuery : pathAndQuery.slice(0, mark);
    const violations = isPlainPath(rawPath) ? undefined : new Set<ComplianceViolation>();
    this.scheme = scheme;
    this.authority = authority;
    this.rawPath = rawPath;
    this.path = violations ? canonicalizePath(rawPath, violations) : rawPath;
    this.query = mark < 0 ? undefined : pathAndQuery.slice(mark + 1);
    this.violations = violations ? [...violations] : NO_VIOLATIONS;
  }

  /** Throws a `BadMessageError` for a malformed target, and for a path with a stray `%`, NUL or too many `..`. */
  static from(target: string): HttpURI {
    if (typeof target !== 'string' || !isTargetText(target)) {
      throw new BadMessageError(
        `${describeValue(target)} is not a valid request target: percent-encode it, with no fragment`,
      );
    }
    const uri = HttpURI.fromChecked(target);
    const violation = MALFORMED_PATH.find((each) => uri.violations.includes(each));
    if (violation) throw new BadMessageError(describePathViolation(violation, uri), { violation });
    return uri;
  }

  /** @internal For a target whose characters a parser has checked. */
  static fromChecked(target: string): HttpURI {
    if (target.charCodeAt(0) === 0x2f || target === '*') return new HttpURI(undefined, undefined, target);
    const absolute = splitAbsoluteTarget(target);
    if (absolute && isAuthority(absolute.authority)) {
      const { scheme, authority, rest } = absolute;
      return new HttpURI(scheme, authority, rest.startsWith('/') ? rest : `/${rest}`);
    }
    if (parseAuthority(target)?.port !== undefined) return new HttpURI(undefined, target, '');
    throw new BadMessageError(
      `The target ${quote(redactUrl(target))} is neither a path, an absolute URI nor host:port`,
    );
  }

  /** @internal For a request that is refused. The path is empty if the target has none that can be read. */
  static fromRefused(target: string): HttpURI {
    try {
      return HttpURI.fromChecked(target);
    } catch {
      return new HttpURI(undefined, undefined, '');
    }
  }

  get host(): string | undefined {
    return parseAuthority(this.authority ?? '')?.host;
  }

  get port(): number | undefined {
    return parseAuthority(this.authority ?? '')?.port;
  }

  /** The canonical path with `%2F` and `%25` decoded too. A slash in it may not be a separator. */
  get decodedPath(): string {
    return decodeURIComponent(this.path);
  }

  /** The origin form of this target. */
  get pathAndQuery(): string {
    return this.query === undefined ? this.rawPath : `${this.rawPath}?${this.query}`;
  }

  toString(): string {
    return `${this.scheme === undefined ? '' : `${this.scheme}://`}${this.authority ?? ''}${this.pathAndQuery}`;
  }
}

/** What is wrong with the path of `uri`, for a report or an error. */
export function describePathViolation(violation: ComplianceViolation, { rawPath }: HttpURI): string {
  const subject = `the path ${quote(rawPath)}`;
  if (violation === ComplianceViolation.NUL_IN_PATH) return `${subject} holds NUL`;
  if (violation !== ComplianceViolation.BAD_PERCENT_ENCODING) return `${subject} is ambiguous`;
  return `${subject} has a % without two hexadecimal digits after it`;
}
