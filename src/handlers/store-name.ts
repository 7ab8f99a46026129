import { quote } from '../base/errors.js';
import { type Component, parentOf } from '../base/life-cycle.js';
import { Server } from '../server/index.js';

/** For the `next` of a context, the path and hosts of that context. */
const mountPoints = new WeakMap<Component, string>();
/** Handlers of which a later version may run beside the present one, and must get the same names. */
const replaceable = new WeakSet<Component>();

export function noteMountPoint(handler: Component, mountPoint: string): void {
  if (!mountPoints.has(handler)) mountPoints.set(handler, mountPoint);
}

export function noteReplaceable(handler: Component): void {
  replaceable.add(handler);
}

/** The names that are in use: in a replaceable handler, in a server, or else in the process. */
const namesInUse = new WeakMap<object, Set<string>>();
const PROCESS = {};

/**
 * Names a handler's data in a shared store. The name differs from that of every other handler of its kind, and is the
 * same in every process that runs the application. It consists of the contexts around the handler, a label, and a
 * number if another handler has started with the same.
 */
export class StoreName implements Component {
  /** Set this before the start. */
  handler: Component | undefined;
  readonly #label: string;
  readonly #uniqueIn: 'server' | 'process';
  readonly #given: string | undefined;
  #name = '';
  #inUse: Set<string> | undefined;

  /** @param given The user's own name, which is used as it is. */
  constructor(label: string, uniqueIn: 'server' | 'process', given: string | undefined) {
    this.#given = given;
    this.#label = label;
    this.#uniqueIn = uniqueIn;
    // A handler that only a plain function calls is never started, and never learns where it is.
    this.#take(PROCESS, `unstarted ${label}`);
  }

  get name(): string {
    return this.#given ?? this.#name;
  }

  start(): void {
    const lineage: Component[] = [];
    for (let each = this.handler; each; each = parentOf(each)) lineage.push(each);
    const isBoundary = (each: Component): boolean =>
      replaceable.has(each) || (this.#uniqueIn === 'server' && each instanceof Server);
    const contexts = lineage.flatMap((each) => mountPoints.get(each) ?? []);
    this.stop();
    const boundary = lineage.find(isBoundary);
    const name = [...contexts.reverse(), this.#label].join(' ');
    if (boundary || this.#uniqueIn === 'process') this.#take(boundary ?? PROCESS, name);
    // A user's handler object hides the server, whose other handlers may have this name.
    else this.#take(PROCESS, `wrapped ${name}`);
  }

  stop(): void {
    this.#inUse?.delete(this.#name);
    this.#inUse = undefined;
  }

  dump(): string {
    return `name=${quote(this.name)}`;
  }

  #take(boundary: object, name: string): void {
    if (this.#given !== undefined) return;
    const inUse = namesInUse.get(boundary) ?? new Set();
    this.#name = name;
    for (let number = 2; inUse.has(this.#name); number++) this.#name = `${name} #${number}`;
    this.#inUse = inUse.add(this.#name);
    namesInUse.set(boundary, inUse);
  }
}
