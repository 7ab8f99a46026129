// The package includes @redis/client as one file. Installed as a dependency, it is 6 MB in thousands of files.
import { readFile } from 'node:fs/promises';
import { build, type Plugin } from 'esbuild';

const INCLUDED = './redis-client.cjs';

export const REDIS_EXPORTS = '{ createClient }';

/** It loads these only for features that Pierhead does not use. */
export const REDIS_OPTIONAL_PEERS = ['@opentelemetry/api', '@node-rs/xxhash'];

export async function writeRedisClient(): Promise<void> {
  await build({
    stdin: { contents: `export ${REDIS_EXPORTS} from '@redis/client';`, resolveDir: '.' },
    outfile: `dist/${INCLUDED}`,
    bundle: true,
    platform: 'node',
    target: 'node20',
    external: REDIS_OPTIONAL_PEERS,
    minifyWhitespace: true,
    logLevel: 'error',
  });
}

/** Changes the name that is given to `lazyPackage` as well as the import, since a retry requires that name. */
export const useIncludedRedisClient: Plugin = {
  name: 'use-included-redis-client',
  setup({ onLoad, onResolve }) {
    onLoad({ filter: /redis[\\/]connection\.ts$/ }, async ({ path }) => ({
      contents: (await readFile(path, 'utf8')).replaceAll("'@redis/client'", `'${INCLUDED}'`),
      loader: 'ts',
    }));
    onResolve({ filter: /^\.\/redis-client\.cjs$/ }, ({ path }) => ({ path, external: true }));
  },
};
