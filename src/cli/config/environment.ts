export type Variables = Readonly<Record<string, string | undefined>>;

/** `process.env`, with values from the config laid over it in a way that a redeploy can undo. */
export class Environment {
  /** As the process got it. */
  readonly original: Variables = { ...process.env };
  #applied: readonly string[] = [];

  /** Sets `values` in place of those of the last call. */
  apply(values: Variables): void {
    for (const name of this.#applied) {
      if (this.original[name] === undefined) delete process.env[name];
      else process.env[name] = this.original[name];
    }
    Object.assign(process.env, values);
    this.#applied = Object.keys(values);
  }
}
