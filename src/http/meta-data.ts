import { HttpVersion } from '../../generated/http-version.js';
import { checkOptions, is, type Rule, type Rules } from '../base/options.js';
import { isAuthority } from './authority.js';
import { HttpFields, type HttpFieldsInit } from './http-fields.js';
import { isFieldText, isTargetText, isToken } from './syntax.js';

/** What the heads of requests and responses share, in any version of HTTP. */
export interface MetaData {
  readonly version: HttpVersion;
  readonly fields: HttpFields;
  /** The length of the content, where it is known ahead. */
  readonly contentLength: number | undefined;
}

/** The head of a request, in any version of HTTP. */
export interface RequestMetaData extends MetaData {
  readonly method: string;
  /** As on the wire: the target of a request line, or `:path`; for a plain CONNECT, `host:port`. */
  readonly target: string;
  readonly scheme: string | undefined;
  /** `:authority`, or what the Host field says. */
  readonly authority: string | undefined;
  /** The `:protocol` of an extended CONNECT (RFC 8441). */
  readonly protocol: string | undefined;
}

/** The head of a response, in any version of HTTP. */
export interface ResponseMetaData extends MetaData {
  readonly status: number;
  /** `undefined` stands for the usual phrase of the status. HTTP/2 carries none. */
  readonly reason: string | undefined;
}

/** What had been read of a request when it was refused. */
export type PartialHead = Pick<RequestMetaData, 'version'> &
  Partial<Pick<RequestMetaData, 'method' | 'target' | 'authority' | 'fields'>>;

type Init<Head extends MetaData> = Partial<Omit<Head, 'fields'>> & { fields?: HttpFieldsInit };

/** For `MetaData.request()`. */
export type RequestMetaDataInit = Init<RequestMetaData> & { target: string };

/** For `MetaData.response()`. */
export type ResponseMetaDataInit = Init<ResponseMetaData> & { status: number };

const text = (expected: string, test: (value: string) => boolean): Rule =>
  is.rule(expected, (value) => typeof value === 'string' && test(value));

export const TOKEN_RULE = text('a token such as "GET"', isToken);
export const TARGET_RULE = text('percent-encoded, with no space or fragment', isTargetText);
export const AUTHORITY_RULE = text('host or host:port', isAuthority);
export const STATUS_RULE = is.integer(100, 999);
export const REASON_RULE = text('one line of Latin-1 text', isFieldText);
export const FIELDS_RULE = is.rule('an object, Headers or pairs', (value) => typeof value === 'object' && !!value);

const COMMON_RULES: Rules<Init<MetaData>> = {
  version: is.oneOf(...Object.values(HttpVersion)),
  fields: FIELDS_RULE,
  contentLength: is.integer(0),
};

const REQUEST_RULES: Rules<RequestMetaDataInit> = {
  ...COMMON_RULES,
  method: TOKEN_RULE,
  target: is.required(TARGET_RULE),
  scheme: text('a scheme such as "https"', isToken),
  authority: AUTHORITY_RULE,
  protocol: text('a token such as "websocket"', isToken),
};

const RESPONSE_RULES: Rules<ResponseMetaDataInit> = {
  ...COMMON_RULES,
  status: is.required(STATUS_RULE),
  reason: REASON_RULE,
};

function common(init: Init<MetaData>): MetaData {
  const fields = HttpFields.from(init.fields ?? HttpFields.EMPTY);
  const contentLength = init.contentLength ?? fields.getNumber('content-length');
  return { version: init.version ?? HttpVersion.HTTP_1_1, fields, contentLength };
}

/**
 * Makes checked, immutable heads.
 *
 * @example
 * MetaData.request({ target: '/', authority: 'example.test', fields: { accept: 'text/html' } });
 */
export const MetaData = {
  request(init: RequestMetaDataInit): RequestMetaData {
    checkOptions('MetaData.request', init, REQUEST_RULES);
    const { method = 'GET', target, scheme, protocol } = init;
    const head = common(init);
    return { ...head, method, target, scheme, authority: init.authority ?? head.fields.get('host'), protocol };
  },

  response(init: ResponseMetaDataInit): ResponseMetaData {
    checkOptions('MetaData.response', init, RESPONSE_RULES);
    return { ...common(init), status: init.status, reason: init.reason };
  },
} as const;
