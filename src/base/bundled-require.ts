import { createRequire } from 'node:module';

/**
 * Call this before importing a CommonJS package that requires a module of Node. In an ES module bundle, esbuild's
 * stand-in for `require` throws unless it finds a global one (evanw/esbuild#1921). Anywhere else this does nothing.
 */
export function ensureBundleCanRequire(): void {
  if (typeof require !== 'function') return;
  try {
    require('node:module');
  } catch {
    globalThis.require = createRequire(process.execPath);
  }
}
