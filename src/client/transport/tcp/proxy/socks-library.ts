import { ensureBundleCanRequire } from '../../../../base/bundled-require.js';

export function loadSocks(): Promise<typeof import('socks')> {
  ensureBundleCanRequire();
  return import('socks');
}
