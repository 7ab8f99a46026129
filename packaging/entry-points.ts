/** The source of each subpath in the `exports` of package.json. */
export const ENTRY_POINTS = {
  index: 'src/index.ts',
  constants: 'src/constants/index.ts',
  http: 'src/http/index.ts',
  http1: 'src/http1/index.ts',
  http2: 'src/http2/index.ts',
  pool: 'src/pool/index.ts',
  server: 'src/server/index.ts',
  client: 'src/client/index.ts',
  handlers: 'src/handlers/index.ts',
  fetch: 'src/fetch/index.ts',
  node: 'src/node/index.ts',
  'node/register': 'src/node/register/index.ts',
  testing: 'src/testing/index.ts',
  cli: 'src/cli/index.ts',
};
