import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const folder = fileURLToPath(new URL('../../../shared/data', import.meta.url));

/** Public test vectors live beside the checkout. Suites that need them use `describe.skipIf(!hasSharedData)`. */
export const hasSharedData = existsSync(folder);

if (!hasSharedData && process.env.CI === 'true') throw new Error(`CI needs the test vectors in ${folder}`);

export const sharedDataPath = (...parts) => join(folder, ...parts);

export const readSharedJson = (...parts) => JSON.parse(readFileSync(sharedDataPath(...parts), 'utf8'));
