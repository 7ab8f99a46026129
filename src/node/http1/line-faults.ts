// Node's parser judges byte by byte, and apps see its codes, reasons and offsets. These tables give them for a line, or
// for as much of one as has arrived. test/node/parse-errors.test.ts compares them with the running version of Node.
import { METHODS } from 'node:http';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { CONNECTION_PREFACE } from '../../../generated/http2-table.js';
import type { LineKind } from '../../http1/http-parser.js';
import type { Fault } from './parse-error.js';

/** The pattern matches from the start of a line, as far as Node reads before it gives up. The first rule wins. */
type Rule = readonly [pattern: RegExp, code: string, reason: string];

const PARTS: Record<string, string> = {
  TOKEN: "!#$%&'*+.^_`|~\\dA-Za-z-",
  HOST: '!$-.0-;=@-[\\]_a-z~',
  TEXT: '\\t -~\\x80-\\xff',
  SCHEME: '^(?!CONNECT )[A-Z-]+ +[A-Za-z]+',
  SERVER: '^(?:CONNECT +(?! )|[A-Z-]+ +[A-Za-z]+://)',
  TARGET: '^[A-Z-]+ +[!-~]+',
  SIZE: '^[\\dA-Fa-f]+',
  QUOTED: '"(?:[\\t !#-[\\]-~\\x80-\\xff]|\\\\[<TEXT>])*',
  EXTENSIONS: '<SIZE>(?:;[<TOKEN>]*(?:=[<TOKEN>]*(?:<QUOTED>")?)?)*',
  VALUE: '<EXTENSIONS>;[<TOKEN>]*=[<TOKEN>]*',
};

function expand(source: string): string {
  return source.replace(/<(\w+)>/g, (_, name: string) => expand(PARTS[name] as string));
}

function rules(...rows: [source: string, code: string, reason: string][]): Rule[] {
  // regex-lint: each is anchored, and its repeated parts begin with different characters.
  return rows.map(([source, code, reason]) => [new RegExp(expand(source), 's'), `HPE_${code}`, reason]);
}

const TARGET_RULES = rules(
  ['^[A-Z-]+ +[\\t\\n\\f\\r]', 'INVALID_URL', 'Invalid characters in url'],
  ['^(?!CONNECT )[A-Z-]+ +(?=[^ /*A-Za-z])', 'INVALID_URL', 'Unexpected start char in url'],
  ['<SCHEME>(?::?[\\t\\n\\f\\r ]|:/[\\t\\n\\f\\r])|<TARGET> *[\\t\\f]', 'INVALID_URL', 'Invalid characters in url'],
  ['<SCHEME>(?:(?=[^:A-Za-z])|:/?(?=[^/]))', 'INVALID_URL', 'Unexpected char in url schema'],
  ['<SERVER>[<HOST>]*?@@', 'INVALID_URL', 'Double @ in url'],
  ['<SERVER>[<HOST>]*(?=[^/? \\r\\n<HOST>])', 'INVALID_URL', 'Unexpected char in url server'],
  ['^[A-Z-]+ +[!"$->@-~]+(?=[^ -~\\r\\n])', 'INVALID_URL', 'Invalid char in url path'],
  ['^[A-Z-]+ +[!"$-~]+(?=[^ -~\\r\\n])', 'INVALID_URL', 'Invalid char in url query'],
  ['<TARGET>(?=[^ -~\\r\\n])', 'INVALID_URL', 'Invalid char in url fragment start'],
  ['<TARGET> +(?:(?=[^ H])|HT?(?=[^T])|HTT(?=[^P])|HTTP(?=[^/]))', 'INVALID_CONSTANT', 'Expected HTTP/, RTSP/ or ICE/'],
  ['<TARGET> +HTTP/(?=\\D)', 'INVALID_VERSION', 'Invalid major version'],
  ['<TARGET> +HTTP/\\d(?=[^.])', 'INVALID_VERSION', 'Expected dot'],
  ['<TARGET> +HTTP/\\d\\.(?=\\D)', 'INVALID_VERSION', 'Invalid minor version'],
  ['<TARGET> +HTTP/\\d\\.\\d(?=[^\\r\\n])', 'INVALID_VERSION', 'Expected CRLF after version'],
  ['<TARGET> +HTTP/...\\r(?=[^\\n])', 'STRICT', 'Expected CRLF after version'],
  ['<TARGET>\\r(?=[^\\n])', 'INVALID_URL', 'Expected CRLF'],
);

/** For a server that is not lenient. */
const STRICT_RULES: Record<LineKind, Rule[]> = {
  start: rules(
    ['<TARGET> +HTTP/(?!1\\.[01]|0\\.9|2\\.0)\\d\\.\\d', 'INVALID_VERSION', 'Invalid HTTP version'],
    ['<TARGET> +HTTP/...\\n', 'INVALID_VERSION', 'Expected CRLF after version'],
    ['<TARGET>\\n', 'CR_EXPECTED', 'Missing expected CR after request line'],
  ),
  field: rules(
    ['^\\r(?=[^\\n])', 'STRICT', 'Expected LF after headers'],
    [
      '^\\n|^(?:[Cc]ontent-[Ll]ength|[Tt]ransfer-[Ee]ncoding|[Cc]onnection|[Uu]pgrade) ',
      'INVALID_HEADER_TOKEN',
      'Invalid header field char',
    ],
    ['^(?=[ \\t])', 'INVALID_HEADER_TOKEN', 'Unexpected whitespace after header value'],
    ['^(?=[^\\r<TOKEN>])|^[<TOKEN>]+(?=[^:<TOKEN>])', 'INVALID_HEADER_TOKEN', 'Invalid header token'],
    [
      '^[Cc]ontent-[Ll]ength:[ \\t]*(?:\\d+[ \\t]*)?(?=[^\\d\\s])',
      'INVALID_CONTENT_LENGTH',
      'Invalid character in Content-Length',
    ],
    ['^[<TOKEN>]+:[ \\t]*\\n', 'INVALID_HEADER_TOKEN', 'Invalid header value char'],
    ['^[<TOKEN>]+:[ \\t]*\\r(?=[^\\n])', 'STRICT', 'Expected LF after CR'],
    ['^[<TEXT>]+(?=\\n)', 'CR_EXPECTED', 'Missing expected CR after header value'],
    ['^[<TEXT>]+\\r(?=[^\\n])', 'LF_EXPECTED', 'Missing expected LF after header value'],
    ['^[<TEXT>]+(?=[^\\r<TEXT>])', 'INVALID_HEADER_TOKEN', 'Invalid header value char'],
  ),
  'chunk-size': rules(
    ['^0*[1-9A-Fa-f][\\dA-Fa-f]{16}', 'INVALID_CHUNK_SIZE', 'Chunk size overflow'],
    [
      '^(?=[^\\dA-Fa-f])|<SIZE>(?:[ \\t]|(?=[^\\dA-Fa-f;\\r\\n]))',
      'INVALID_CHUNK_SIZE',
      'Invalid character in chunk size',
    ],
    ['<SIZE>\\n', 'CR_EXPECTED', 'Missing expected CR after chunk size'],
    ['<EXTENSIONS>;[ \\r]', 'STRICT', 'Invalid character in chunk extensions'],
    ['<EXTENSIONS>;[<TOKEN>]*(?=\\n)', 'CR_EXPECTED', 'Missing expected CR after chunk extension name'],
    ['<EXTENSIONS>(?=\\n)', 'CR_EXPECTED', 'Missing expected CR after chunk extension value'],
    ['<EXTENSIONS>;[<TOKEN>]*[^;=\\r<TOKEN>]', 'STRICT', 'Invalid character in chunk extensions name'],
    ['<VALUE>[^;="\\r<TOKEN>]', 'STRICT', 'Invalid character in chunk extensions value'],
    ['<VALUE><QUOTED>[^<TEXT>]', 'STRICT', 'Invalid character in chunk extensions quoted value'],
    ['<VALUE><QUOTED>"(?=[^;\\r])', 'STRICT', 'Invalid character in chunk extensions quote value'],
    ['^[^\\r]*\\r(?=[^\\n])', 'STRICT', 'Expected LF after chunk size'],
  ),
  'chunk-end': rules(
    ['^\\n', 'CR_EXPECTED', 'Missing expected CR after chunk data'],
    ['^\\r(?=[^\\n])|^(?=[^\\r])', 'STRICT', 'Expected LF after chunk data'],
  ),
};

/** These match from the start of a value. */
const VALUE_RULES = new Map<string, Rule[]>([
  [
    HttpHeader.CONTENT_LENGTH,
    rules(
      ['^$', 'INVALID_CONTENT_LENGTH', 'Empty Content-Length'],
      ['^0*[1-9]\\d{19}', 'INVALID_CONTENT_LENGTH', 'Content-Length overflow'],
      ['^\\d+[ \\t]+|^\\d*(?=\\D)', 'INVALID_CONTENT_LENGTH', 'Invalid character in Content-Length'],
    ),
  ],
  [
    HttpHeader.TRANSFER_ENCODING,
    rules(
      ['^$', 'INVALID_TRANSFER_ENCODING', 'Empty Transfer-Encoding'],
      ['^(?:.*?,)?? ?chunked *,', 'INVALID_TRANSFER_ENCODING', 'Invalid `Transfer-Encoding` header value'],
    ),
  ],
]);

/** For a line that only Pierhead's parser refuses. */
const FALLBACK_CODES: Record<LineKind, string> = {
  start: 'HPE_INVALID_METHOD',
  field: 'HPE_INVALID_HEADER_TOKEN',
  'chunk-size': 'HPE_INVALID_CHUNK_SIZE',
  'chunk-end': 'HPE_STRICT',
};

/** The first line of HTTP/2's preface. */
export const PREFACE_LINE = CONNECTION_PREFACE.slice(0, CONNECTION_PREFACE.indexOf('\n') + 1);
export const PREFACE: Fault = {
  code: 'HPE_PAUSED_H2_UPGRADE',
  reason: 'Pause on PRI/Upgrade',
  index: CONNECTION_PREFACE.length,
};

/** Apps rely on Node to refuse all others. */
export const KNOWN_METHODS: ReadonlySet<string> = new Set(METHODS);

/** Node's parser reads RTSP too, which shows in how far it gets into an unknown method. */
const RTSP_METHODS = 'ANNOUNCE DESCRIBE FLUSH GET_PARAMETER PAUSE PLAY RECORD REDIRECT SETUP SET_PARAMETER TEARDOWN';

const METHOD_PREFIXES: ReadonlySet<string> = new Set(
  [...METHODS, HttpMethod.PRI, ...RTSP_METHODS.split(' ')].flatMap((method) =>
    Array.from(method, (_, index) => method.slice(0, index + 1)),
  ),
);

/** What Node finds wrong with `line`, which has its terminator if that has arrived. */
export function lineFault(kind: LineKind, line: string, isStrict: boolean): Fault | undefined {
  if (kind !== 'start') return isStrict ? firstFault(STRICT_RULES[kind], line) : undefined;
  if (line === PREFACE_LINE) return PREFACE;
  if (PREFACE_LINE.startsWith(line) || /^\r?\n?$/.test(line)) return undefined;
  const fault = methodFault(line) ?? firstFault(TARGET_RULES, line);
  return fault ?? (isStrict ? firstFault(STRICT_RULES.start, line) : undefined);
}

export function methodFault(line: string): Fault | undefined {
  let index = 0;
  while (index < line.length && METHOD_PREFIXES.has(line.slice(0, index + 1))) index++;
  const isKnown = KNOWN_METHODS.has(line.slice(0, index));
  if (index === line.length || (isKnown && line[index] === ' ')) return undefined;
  return {
    code: 'HPE_INVALID_METHOD',
    reason: isKnown ? 'Expected space after method' : 'Invalid method encountered',
    index,
  };
}

/** What Node finds wrong with Content-Length or Transfer-Encoding, if the request had `earlier` before it. */
export function framingFault(header: string, value: string, earlier?: FramingField): Fault | undefined {
  const isLength = header === HttpHeader.CONTENT_LENGTH;
  const code = isLength ? 'HPE_INVALID_CONTENT_LENGTH' : 'HPE_INVALID_TRANSFER_ENCODING';
  const valueStart = `${header}: `.length;
  if (earlier && earlier.header !== header) {
    return { code, reason: `${header} can't be present with ${earlier.header}`, index: valueStart - 1 };
  }
  if (earlier && isLength) {
    return { code: 'HPE_UNEXPECTED_CONTENT_LENGTH', reason: 'Duplicate Content-Length', index: valueStart };
  }
  if (earlier && /chunked$/i.test(earlier.value)) {
    return { code, reason: 'Invalid `Transfer-Encoding` header value', index: valueStart + 1 };
  }
  const fault = firstFault(VALUE_RULES.get(header) as Rule[], value.toLowerCase());
  return fault && { ...fault, index: valueStart + (value === '' ? 1 : fault.index) };
}

export interface FramingField {
  readonly header: string;
  readonly value: string;
}

export function fallbackFault(kind: LineKind | undefined, reason: string): Fault {
  return { code: FALLBACK_CODES[kind ?? 'field'], reason, index: 0 };
}

function firstFault(list: readonly Rule[], text: string): Fault | undefined {
  for (const [pattern, code, reason] of list) {
    const match = pattern.exec(text);
    if (match) return { code, reason, index: match[0].length };
  }
  return undefined;
}
