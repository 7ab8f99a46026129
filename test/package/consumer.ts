import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ENTRY_POINTS } from '../../packaging/entry-points.js';
import { ROOT, run } from '../support/processes.js';

export const SPECIFIERS = ENTRY_POINTS.map(({ specifier }) => specifier);

const programOf = (specifiers) => `
import { HttpClient, HttpHeader, HttpStatus, Server } from 'pierhead';
import { router } from 'pierhead/handlers';
import { createServer, nodeHandler } from 'pierhead/node';
import { registerPoolStrategy } from 'pierhead/pool';
${specifiers.map((name) => `import '${name}';`).join('\n')}

async function main(): Promise<void> {
  registerPoolStrategy({ name: 'any', create: () => ({ select: (available) => available[0] }) });
  const handler = router().get('/berths/:name', (request, response) => {
    response.status = HttpStatus.CREATED;
    response.headers.put(HttpHeader.CONTENT_TYPE, 'text/plain');
    response.end(request.params.name);
  });
  handler.get('/node', nodeHandler((req, res) => res.end(req.pierhead.path)));
  createServer({ keepAliveTimeout: 1000, compliance: 'RFC9112' }, (req, res) => res.end(req.url)).closeAllConnections();
  const server = new Server({ port: 0, handler });
  await server.start();
  const client = new HttpClient({ protocols: ['h2c'], pool: { strategy: 'any' } });
  const response = await client.request(server.url + '/berths/north');
  console.log(typeof require, response.version, response.status, await response.text());
  await client.close();
  await server.stop();
}
void main();

// @ts-expect-error Types that had turned into \`any\` would let this pass.
export const mistyped = () => new Server({ port: 'http', handler() {} });
`;

/** What `runPrograms` should resolve to. */
export const OUTPUT = { esm: 'undefined HTTP/2.0 201 north\n', commonJs: 'function HTTP/2.0 201 north\n' };

/** Type-checks a server and a client in `folder`, which can import pierhead, and runs them in both module systems. */
export async function runPrograms(folder, specifiers = SPECIFIERS) {
  const compilerOptions = {
    module: 'NodeNext',
    target: 'ES2022',
    strict: true,
    types: ['node'],
    typeRoots: [join(ROOT, 'node_modules/@types')],
  };
  await writeFile(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['a.mts', 'b.cts'] }));
  await writeFile(join(folder, 'a.mts'), programOf(specifiers));
  await writeFile(join(folder, 'b.cts'), programOf(specifiers));
  const outputOf = (...args) =>
    run(process.execPath, args, { cwd: folder }).then(
      ({ stdout }) => stdout,
      (error) => Promise.reject(new Error(`${error.message}\n${error.stdout}`)),
    );
  await outputOf(join(ROOT, 'node_modules/typescript/bin/tsc'));
  return { esm: await outputOf('a.mjs'), commonJs: await outputOf('b.cjs') };
}
