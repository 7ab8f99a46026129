import { AsyncLocalStorage } from 'node:async_hooks';
import { installScopes, type Registration, type Scope, scopesChanged } from '../../base/registrations.js';
import { VersionTimers } from './app-timers.js';

interface Origin {
  readonly scope: AppScope;
  /** A package is loaded once and may never register again, so later versions inherit what it registers. */
  readonly isByPackage: boolean;
}

/** Every registration that some version can still see, oldest first. */
const origins = new Map<Registration, Origin>();
const openVersions = new Set<VersionScopes>();
const storage = new AsyncLocalStorage<AppScope>();
let versionCount = 0;
let serving: VersionScopes;
let isTracking = true;
/** Is set while a version's own module, as opposed to a package, calls a `register` function. */
let directCaller: AppScope | undefined;

function select(test: (origin: Origin) => boolean): Registration[] {
  return [...origins].filter(([, origin]) => test(origin)).map(([registration]) => registration);
}

const isSameThing = (a: Registration, b: Registration): boolean => a.list === b.list && a.key === b.key;

function currentScope(): AppScope {
  if (directCaller) return directCaller;
  const scope = storage.getStore();
  // A package's socket or timer keeps the context of the version that started it, and goes on to serve later ones.
  return scope && openVersions.has(scope.version) ? scope : serving.root;
}

/** One app in one version, or the root of a version, which stands for its config file and the server. */
class AppScope implements Scope {
  readonly version: VersionScopes;

  readonly #name: string;

  constructor(version: VersionScopes, name: string) {
    this.version = version;
    this.#name = name;
  }

  get visible(): Registration[] {
    const { version } = this;
    const inherited = select(({ scope, isByPackage }) => isByPackage && scope.version.number < version.number);
    // A module that two apps import runs once, in the first of them. So each app sees the others' registrations too.
    const ofAllApps = select(({ scope }) => scope.version === version);
    const firsts = ofAllApps.filter((each) => ofAllApps.find((other) => isSameThing(each, other)) === each);
    return [...inherited, ...firsts, ...(this === version.root ? [] : this.own)];
  }

  get own(): Registration[] {
    const { version } = this;
    return select(({ scope }) =>
      this === version.root ? scope.version === version : scope === this || scope === version.root,
    );
  }

  add(registration: Registration): void {
    if (openVersions.has(this.version)) origins.set(registration, { scope: this, isByPackage: !directCaller });
  }

  keep<Value>(name: string, fresh: Value): Value {
    const { version } = this;
    if (version.isServing) return fresh;
    let key = `${this.#name} ${name}`;
    while (version.kept.has(key)) key += '+';
    const value = (serving.kept.get(key) as Value | undefined) ?? fresh;
    version.kept.set(key, value);
    return value;
  }

  run<Result>(action: () => Result): Result {
    return isTracking ? storage.run(this, action) : action();
  }
}

/** The registrations (plugins, head checks and a project's facts) of one version of the config and the apps. */
export class VersionScopes {
  readonly number = ++versionCount;
  readonly root: AppScope = new AppScope(this, 'root');
  readonly #timers = new VersionTimers();
  /** What the apps hand on to the next version. */
  readonly kept = new Map<string, unknown>();
  isServing = false;

  constructor() {
    openVersions.add(this);
    if (this.number > 1) return;
    serving = this;
    installScopes({
      get current() {
        return currentScope();
      },
      get all() {
        return select(({ scope, isByPackage }) => isByPackage || openVersions.has(scope.version));
      },
      delete: (registration) => void origins.delete(registration),
    });
  }

  /** @param name Identifies the app from one version to the next. */
  forApp(name: string): Scope {
    return new AppScope(this, name);
  }

  /** For a timer that this version's code sets. An object kept on `globalThis` may be serving a later version. */
  get ownerOfTimers(): VersionTimers {
    const running = storage.getStore()?.version;
    return (running && !openVersions.has(this) ? running : this).#timers;
  }

  /** A copy of an entry point whose `register` and `unregister` functions act for this version, in any async context. */
  bind(exports: object): object {
    const bound: Record<string, unknown> = { ...exports };
    for (const [name, value] of Object.entries(bound)) {
      if (!/^(?:un)?register[A-Z]/.test(name) || typeof value !== 'function') continue;
      bound[name] = (...parameters: unknown[]) => this.#callDirectly(() => value(...parameters));
    }
    return bound;
  }

  /** Makes this the version whose registrations apply outside any app, as when the server reads a request. */
  serve(): void {
    serving = this;
    this.isServing = true;
  }

  /** For the only version, with one app. There is nothing to keep apart, so requests need not pay for the context. */
  stopTracking(): void {
    isTracking = false;
    storage.disable();
  }

  close(): void {
    openVersions.delete(this);
    this.#timers.close();
    this.kept.clear();
    for (const [registration, { scope, isByPackage }] of origins) {
      if (openVersions.has(scope.version)) continue;
      if (!isByPackage || isReplacedForAll(registration, scope.version)) origins.delete(registration);
    }
    scopesChanged();
  }

  #callDirectly(call: () => unknown): unknown {
    const outer = directCaller;
    const scope = storage.getStore();
    directCaller = scope?.version === this ? scope : this.root;
    try {
      return call();
    } finally {
      directCaller = outer;
    }
  }
}

/** Whether a package has registered the same thing again, early enough for every open version to see that instead. */
function isReplacedForAll(registration: Registration, version: VersionScopes): boolean {
  const oldestOpen = Math.min(...[...openVersions].map(({ number }) => number).filter((each) => each > version.number));
  return select(
    ({ scope, isByPackage }) =>
      isByPackage && scope.version.number > version.number && scope.version.number <= oldestOpen,
  ).some((later) => isSameThing(later, registration));
}
