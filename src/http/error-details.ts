/** An error, as an error page sees it. */
export interface ErrorDetails {
  readonly status: number;
  /** The usual phrase of the status. */
  readonly reason: string;
  /** What the client may know beyond that. A fault of the server has none. It can quote the request: escape it. */
  readonly message: string | undefined;
  /** The error itself, which is not for the client. */
  readonly cause: Error;
}
