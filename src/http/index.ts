export { HttpCompliance, type ViolationListener, type ViolationReport } from './compliance.js';
export { Body } from './content/body.js';
export {
  type ContentCoding,
  listContentCodings,
  registerContentCoding,
  unregisterContentCoding,
} from './content/content-coding.js';
export type { ContentChunk, ContentSink, ContentSource } from './content/content-source.js';
export type { CookieOptions } from './cookies.js';
export { BadMessageError, HttpError } from './errors.js';
export { type ParameterizedValue, parseParameters } from './field-values.js';
export { type HeadCheck, registerHeadCheck } from './head-checks.js';
export { formatHttpDate, parseHttpDate } from './http-date.js';
export { type FieldValue, HttpField } from './http-field.js';
export { HttpFields, type HttpFieldsInit, type MutableHttpFields } from './http-fields.js';
export { HttpURI } from './http-uri.js';
export {
  MetaData,
  type RequestMetaData,
  type RequestMetaDataInit,
  type ResponseMetaData,
  type ResponseMetaDataInit,
} from './meta-data.js';
export type { CacheControl } from './parsed-values/cache-control.js';
export type { ContentDisposition } from './parsed-values/content-disposition.js';
export type { ContentType } from './parsed-values/content-type.js';
export type { Link } from './parsed-values/link.js';
export type { RangeSpecifier } from './parsed-values/range.js';
export type { BareItem, StructuredItem } from './structured-fields/values.js';
