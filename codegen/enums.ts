import type { ListName } from './lists.js';
import type { Model } from './model.js';
import type { Documented } from './spec.js';

export interface EnumDefinition {
  readonly name: string;
  readonly summary: string;
  readonly list: ListName;
  readonly members: readonly (Documented & { readonly constant: string; readonly value: string | number })[];
}

/** The enums, by the name of their module. */
const ENUMS: Record<string, Omit<EnumDefinition, 'members'>> = {
  'compliance-mode': {
    name: 'ComplianceMode',
    summary: 'The named sets of allowed violations.',
    list: 'modes',
  },
  'compliance-violation': {
    name: 'ComplianceViolation',
    summary: 'The departures from the RFCs that can be allowed one by one.',
    list: 'violations',
  },
  'http-header': {
    name: 'HttpHeader',
    summary:
      "Known field names, in their canonical spelling.\n@example\nresponse.headers.put(HttpHeader.CONTENT_TYPE, 'text/plain');",
    list: 'headers',
  },
  'http-header-value': {
    name: 'HttpHeaderValue',
    summary: 'Common field values.',
    list: 'values',
  },
  'http-method': { name: 'HttpMethod', summary: 'Known request methods.', list: 'methods' },
  'http-status': {
    name: 'HttpStatus',
    summary: 'Known status codes.\n@example\nresponse.status = HttpStatus.NOT_FOUND;',
    list: 'statuses',
  },
  'http-version': { name: 'HttpVersion', summary: 'Versions of HTTP.', list: 'versions' },
  'http2-error-code': {
    name: 'Http2ErrorCode',
    summary: 'The reasons that RST_STREAM and GOAWAY give (RFC 9113 7).',
    list: 'errorCodes',
  },
  'http2-flag': {
    name: 'Http2Flag',
    summary: "The bits of a frame's flags. What a bit means depends on the frame's type.",
    list: 'flags',
  },
  'http2-frame-type': {
    name: 'Http2FrameType',
    summary: 'HTTP/2 frame types.',
    list: 'frames',
  },
  'http2-setting': {
    name: 'Http2Setting',
    summary: 'The identifiers in a SETTINGS frame.',
    list: 'settings',
  },
  'http3-error-code': {
    name: 'Http3ErrorCode',
    summary: 'Why an HTTP/3 stream or connection ends (RFC 9114 8.1, RFC 9204 6).',
    list: 'http3ErrorCodes',
  },
  'http3-frame-type': { name: 'Http3FrameType', summary: 'HTTP/3 frame types.', list: 'http3Frames' },
  'http3-setting': {
    name: 'Http3Setting',
    summary: "The identifiers in HTTP/3's SETTINGS frame.",
    list: 'http3Settings',
  },
  'pool-strategy': {
    name: 'PoolStrategyName',
    summary: 'The built-in ways for a pool to choose an entry.',
    list: 'strategies',
  },
  'websocket-close-code': {
    name: 'WebSocketCloseCode',
    summary: 'Why a WebSocket closed. 4000 to 4999 are free for applications.',
    list: 'closeCodes',
  },
};

export function enumsOf(model: Model): Record<string, EnumDefinition> {
  return Object.fromEntries(
    Object.entries(ENUMS).map(([module, each]) => [module, { ...each, members: model[each.list] }]),
  );
}
