/** A server that is ready: in this process, or in workers. */
export interface Service {
  /** That of each app on each connector, with no slash at the end. */
  readonly urls: readonly string[];
  redeploy(): void;
  /** Drains. A forced call breaks off the requests that are left. */
  stop(isForced?: boolean): Promise<void>;
}
