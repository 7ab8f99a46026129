import fc from 'fast-check';

const SEPARATORS = ['/', '/', '/', '//', '%2F', '%2f', '\\', '%5C', '/./', '/;/', '/%2F', '%5c/'];
const PARAMETERS = ['', '', '', ';', ';x', ';a=1;b', '%3B', '%3bx'];
const DETOURS = ['open/../', 'open/%2e%2e/', 'open/..;/', 'open%2F..%2F', 'open\\..\\', 'open//../', 'open/;/../'];

const percentEncoded = (character) => `%${character.charCodeAt(0).toString(16)}`;

/** Request targets that some server, or chain of servers, takes for `path`. */
export function spellingsOf(path) {
  const segment = (name) =>
    fc
      .tuple(
        fc.constantFrom(...SEPARATORS),
        fc.oneof({ weight: 5, arbitrary: fc.constant('') }, { weight: 1, arbitrary: fc.constantFrom(...DETOURS) }),
        fc.nat(name.length * 3),
        fc.constantFrom(...PARAMETERS),
      )
      .map(([separator, detour, encodedAt, parameter]) => {
        const letters = [...name].map((each, index) => (index === encodedAt ? percentEncoded(each) : each));
        return separator + detour + letters.join('') + parameter;
      });
  const segments = fc.tuple(...path.slice(1).split('/').map(segment));
  return segments.map((all) => all.join('').replace(/^\/?/, '/'));
}

/** For a server that lets in every ambiguous path, and hands it to any handler. */
export const ALL_PATHS = [
  'RFC9112,AMBIGUOUS_PATH_SEGMENT,AMBIGUOUS_PATH_SEPARATOR,AMBIGUOUS_EMPTY_SEGMENT,AMBIGUOUS_PATH_PARAMETER',
  'SUSPICIOUS_PATH_CHARACTERS,BAD_UTF8_ENCODING,BAD_PERCENT_ENCODING,NUL_IN_PATH',
].join();
