/** A scheme and an authority without user information. One final slash is tolerated, since people type it. */
const ORIGIN = /^[a-z][a-z\d+.-]*:\/\/[^/\\?#@\s]+\/?$/i;
/** A host name has at most 253 characters. Converting a far longer one to ASCII would take quadratic time. */
const MAX_LENGTH = 512;

/**
 * An origin as a browser writes it (RFC 6454 section 6.2): in lower case and ASCII, without a default port or a
 * slash. `undefined` for any other text, such as `null` or a URL with a path.
 */
export function parseOrigin(text: string): string | undefined {
  if (text.length > MAX_LENGTH || !ORIGIN.test(text) || !URL.canParse(text)) return undefined;
  const { protocol, host } = new URL(text);
  // URL keeps the case of the host for a scheme that it does not know, such as `capacitor:`.
  return `${protocol}//${host.toLowerCase()}`;
}

/** Whether both have the same scheme, host and port (RFC 6454 section 5). Other text, such as `null`, must be equal. */
export function isSameOrigin(a: string, b: string): boolean {
  return a === b || (parseOrigin(a) ?? a) === (parseOrigin(b) ?? b);
}

/** Whether an Origin field names the server whose `request.origin` is `own`. */
export function isOwnOrigin(origin: string, own: string): boolean {
  // Behind a proxy that ends TLS and does not say so, a page's https looks like http here.
  return isSameOrigin(origin, own) || isSameOrigin(origin, own.replace(/^http:/, 'https:'));
}
