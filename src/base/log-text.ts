export const HIDDEN = '<hidden>';

/** Characters that end a line, control a terminal or reorder text. */
const CONTROLS = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** The escapes are JSON's, so that a line of JSON stays one. A tab may separate the fields of a custom format. */
export function toOneLine(text: string): string {
  if (/^[ -~]*$/.test(text)) return text;
  return text.replace(CONTROLS, (control) =>
    control === '\t' ? control : `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** The URL may be malformed, as when its password has a slash. So this would rather hide too much. */
export function withoutCredentials(text: string): string {
  const scheme = text.indexOf('://');
  const [start, end] = [scheme + '://'.length, text.lastIndexOf('@')];
  const hasCredentials = scheme >= 0 && end > start && /^[^/:@]*[:@]/.test(text.slice(start));
  return hasCredentials ? `${text.slice(0, start)}***${text.slice(end)}` : text;
}

/**
 * A URL, or a text that may hold one, without credentials and without the values of its query and fragment. All values
 * go, since a name such as `code` or `sig` does not show that it is a secret's.
 */
export function redactUrl(url: string): string {
  const start = url.search(/[?#]/);
  if (start < 0) return withoutCredentials(url);
  const redact = (parameter: string): string => parameter.slice(0, parameter.search(/=[^=]/) + 1) + HIDDEN;
  return withoutCredentials(url.slice(0, start + 1)) + url.slice(start + 1).replace(/[^&]+/g, redact);
}

/**
 * Such as `access_token` (RFC 6750 section 2.3), `apiKey`, `X-Amz-Signature`, `user[password]`, and OAuth's `code`. The
 * `=` is escaped in a URL that is itself a value, as in the `next` of a login page.
 */
const SECRET_PARAMETER =
  /((?:token(?:_hint)?|secret|passw(?:or)?d|api[-_]?key|signature|credential|accesskeyid|(?:[?&]|%3F|%26)(?:sig|code|key))(?:\]|%5D)?(?:=|%3D))[^&]+/gi;

/** A URL without credentials, and without the values of the query parameters that are known to hold secrets. */
export function withoutSecrets(text: string, replacement = HIDDEN): string {
  // Only before the query, which may have an address in it.
  const url = text.includes('@') ? text.replace(/^[^?]*/, withoutCredentials) : text;
  const start = url.indexOf('?');
  if (start < 0 || url.search(SECRET_PARAMETER) < 0) return url;
  return url.slice(0, start) + url.slice(start).replace(SECRET_PARAMETER, `$1${replacement}`);
}

/** What should be `host:port`, without the `user:password@` that a peer may have put before it. */
export function redactAuthority(authority: string): string {
  const end = authority.lastIndexOf('@');
  return end < 0 ? authority : `***${authority.slice(end)}`;
}
