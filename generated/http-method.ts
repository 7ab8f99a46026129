// Generated from spec/methods.json by `npm run codegen`. Do not edit.

/** Known request methods. */
export enum HttpMethod {
  /**
   * Fetches a representation.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-9.3.1
   */
  GET = 'GET',
  /**
   * Fetches the head that GET would give.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-9.3.2
   */
  HEAD = 'HEAD',
  /**
   * Has the resource process the content.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-9.3.3
   */
  POST = 'POST',
  /**
   * Replaces the resource with the content.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-9.3.4
   */
  PUT = 'PUT',
  /**
   * Removes the resource.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-9.3.5
   */
  DELETE = 'DELETE',
  /**
   * Opens a tunnel.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-9.3.6
   */
  CONNECT = 'CONNECT',
  /**
   * Asks what the resource supports.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-9.3.7
   */
  OPTIONS = 'OPTIONS',
  /**
   * Echoes the request.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-9.3.8
   */
  TRACE = 'TRACE',
  /**
   * Changes part of the resource.
   * @see https://www.rfc-editor.org/rfc/rfc5789#section-2
   */
  PATCH = 'PATCH',
  /** Runs the query in the content. */
  QUERY = 'QUERY',
  /**
   * Starts the HTTP/2 connection preface; never a real request.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-3.4
   */
  PRI = 'PRI',
  /**
   * Reads WebDAV properties.
   * @see https://www.rfc-editor.org/rfc/rfc4918#section-9.1
   */
  PROPFIND = 'PROPFIND',
  /**
   * Changes WebDAV properties.
   * @see https://www.rfc-editor.org/rfc/rfc4918#section-9.2
   */
  PROPPATCH = 'PROPPATCH',
  /**
   * Creates a WebDAV collection.
   * @see https://www.rfc-editor.org/rfc/rfc4918#section-9.3
   */
  MKCOL = 'MKCOL',
  /**
   * Copies a WebDAV resource.
   * @see https://www.rfc-editor.org/rfc/rfc4918#section-9.8
   */
  COPY = 'COPY',
  /**
   * Moves a WebDAV resource.
   * @see https://www.rfc-editor.org/rfc/rfc4918#section-9.9
   */
  MOVE = 'MOVE',
  /**
   * Takes or refreshes a WebDAV lock.
   * @see https://www.rfc-editor.org/rfc/rfc4918#section-9.10
   */
  LOCK = 'LOCK',
  /**
   * Releases a WebDAV lock.
   * @see https://www.rfc-editor.org/rfc/rfc4918#section-9.11
   */
  UNLOCK = 'UNLOCK',
  /**
   * Runs a WebDAV report.
   * @see https://www.rfc-editor.org/rfc/rfc3253#section-3.6
   */
  REPORT = 'REPORT',
  /**
   * Runs a WebDAV search.
   * @see https://www.rfc-editor.org/rfc/rfc5323#section-2
   */
  SEARCH = 'SEARCH',
  /**
   * Changes a WebDAV access control list.
   * @see https://www.rfc-editor.org/rfc/rfc3744#section-8.1
   */
  ACL = 'ACL',
  /**
   * Creates a CalDAV calendar.
   * @see https://www.rfc-editor.org/rfc/rfc4791#section-5.3.1
   */
  MKCALENDAR = 'MKCALENDAR'
}
