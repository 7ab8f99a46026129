/** A promise that tells whether anyone has awaited it, and so will learn of its failure. */
export class WatchedPromise<Value> extends Promise<Value> {
  isAwaited = false;

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  /** `onRejected` does not count as awaiting, and keeps a rejection from ending the process. */
  static of<Value>(promise: Promise<Value>, onRejected: (error: unknown) => void): WatchedPromise<Value> {
    const watched = new WatchedPromise<Value>((resolve, reject) => promise.then(resolve, reject));
    promise.catch(onRejected);
    watched.catch(() => {});
    watched.isAwaited = false;
    return watched;
  }

  // biome-ignore lint/suspicious/noThenProperty: this is a promise
  override then<Fulfilled = Value, Rejected = never>(
    onFulfilled?: ((value: Value) => Fulfilled | PromiseLike<Fulfilled>) | null,
    onRejected?: ((reason: unknown) => Rejected | PromiseLike<Rejected>) | null,
  ): Promise<Fulfilled | Rejected> {
    this.isAwaited = true;
    return super.then(onFulfilled, onRejected);
  }
}
