import { closeSync, openSync } from 'node:fs';
import { createRequire } from 'node:module';
import { devNull } from 'node:os';
import { PierheadError, toError } from './errors.js';

/** Loading opens one file at a time. The others are a margin for what the process opens meanwhile. */
const SPARE_DESCRIPTORS = 4;

/**
 * A dependency that loads when its feature is first used, and is tried again after a failure.
 *
 * @param importPackage Must call `import(name)` with a literal, so that bundlers find the package.
 */
export function lazyPackage<Package>(name: string, importPackage: () => Promise<Package>): () => Promise<Package> {
  let loading: Promise<Package> | undefined;
  let hasImportFailed = false;

  async function load(): Promise<Package> {
    checkDescriptors();
    // Node remembers a failed import() for the life of the process, but not a failed require().
    if (hasImportFailed) return requirePackage(name) as Package;
    return importPackage().catch((thrown: unknown) => {
      hasImportFailed = true;
      throw thrown;
    });
  }

  return () => {
    loading ??= load().catch((cause: unknown) => {
      loading = undefined;
      const message = `The package ${name} could not be loaded: ${toError(cause).message}`;
      throw new PierheadError('ERR_PACKAGE_LOAD', message, { cause });
    });
    return loading;
  };
}

/** Node takes a package.json that it cannot open for a missing one, and remembers that too. So do not let it try. */
export function checkDescriptors(): void {
  const opened: number[] = [];
  try {
    while (opened.length < SPARE_DESCRIPTORS) opened.push(openSync(devNull, 'r'));
  } catch (thrown) {
    // Any other failure, such as a sandbox without this device, says nothing about the package.
    const { code } = thrown as NodeJS.ErrnoException;
    if (code === 'EMFILE' || code === 'ENFILE') throw thrown;
  } finally {
    for (const descriptor of opened) closeSync(descriptor);
  }
}

/** In the shape that `import()` gives. */
function requirePackage(name: string): object {
  const exported: object = createRequire(import.meta.url)(name);
  return { default: exported, ...exported };
}
