import { AsyncResource } from 'node:async_hooks';

interface HeldTick {
  /** Keeps the async context, as a tick does. */
  readonly resource: AsyncResource;
  task(first: unknown, second: unknown): void;
  readonly first: unknown;
  readonly second: unknown;
}

/** The ticks that the running `withEarlyTicks` will run. */
let held: HeldTick[] | undefined;
/** Every tick takes an async id, so if the next id follows this one, nobody has queued a tick since. */
let lastId = 0;

/**
 * Runs `action` in an async scope of its own, so that `enterWith` cannot reach the next request. Then it runs the tasks
 * that were given to `nextTick` meanwhile. Real ticks would come in the same order, but cost a tenth of a request.
 */
export function withEarlyTicks<Self, Args extends unknown[]>(
  action: (this: Self, ...args: Args) => void,
  self: Self,
  ...args: Args
): void {
  const outer = held;
  const ticks: HeldTick[] = [];
  const scope = new AsyncResource('pierhead.request');
  held = ticks;
  lastId = scope.asyncId();
  try {
    scope.runInAsyncScope(action, self, ...args);
  } finally {
    for (const tick of ticks) run(tick);
    held = outer;
  }
}

function run({ resource, task, first, second }: HeldTick): void {
  try {
    resource.runInAsyncScope(task, undefined, first, second);
  } catch (thrown) {
    throwLater(thrown);
  }
}

/** As `process.nextTick`. */
export function nextTick<First, Second>(
  task: (first: First, second: Second) => void,
  first: First,
  second: Second,
): void {
  const resource = held && new AsyncResource('pierhead.tick');
  if (resource?.asyncId() === lastId + 1) {
    lastId++;
    held?.push({ resource, task, first, second });
  } else {
    process.nextTick(task, first, second);
  }
}

/** As on node:http, what a listener throws is an uncaught exception. It must not unwind our parser. */
export function throwLater(thrown: unknown): void {
  process.nextTick(() => {
    throw thrown;
  });
}
