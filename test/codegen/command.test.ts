import { type SpawnSyncReturns, spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it } from 'vitest';
import { CHECKOUT, Scratch } from './scratch.js';

const TSX = pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href;
const MAIN = join(CHECKOUT, 'codegen/main.ts');

/** Runs outside any checkout, so that nothing can lean on the working directory. */
function run(script: string, ...args: string[]): SpawnSyncReturns<string> {
  return spawnSync(process.execPath, ['--import', TSX, script, ...args], { cwd: tmpdir(), encoding: 'utf8' });
}

describe('the codegen command', () => {
  it("makes a header added to a copy's spec a constant that the copy's parser recognises", () => {
    const scratch = Scratch.runnable().prepend('headers', 'headers', { name: 'X-Tide-HEIGHT' });
    expect(run(scratch.path('codegen/main.ts'))).toMatchObject({ status: 0, stderr: '' });
    scratch.write(
      'probe.ts',
      `import { HttpHeader } from './generated/index.js';
      import { HttpParser } from './src/http1/index.js';
      const seen = [HttpHeader.X_TIDE_HEIGHT];
      const parser = new HttpParser({ startRequest() {}, header: (field) => seen.push([field.header, field.name]) });
      parser.parseNext(Buffer.from('GET / HTTP/1.1\\r\\nx-tide-height: 4\\r\\nx-other: 5\\r\\nHost: a\\r\\n\\r\\n'), 0);
      console.log(JSON.stringify(seen));`,
    );
    const probe = run(scratch.path('probe.ts'));
    expect(probe.stderr).toBe('');
    expect(JSON.parse(probe.stdout)).toEqual([
      'X-Tide-HEIGHT',
      ['X-Tide-HEIGHT', 'X-Tide-HEIGHT'],
      [null, 'x-other'],
      ['Host', 'Host'],
    ]);
  });

  it('fails --check with the names of the files', () => {
    const scratch = Scratch.withOutputs().prepend('methods', 'methods', { name: 'PURGE' });
    const { status, stderr } = run(MAIN, '--check', '--root', scratch.root);
    expect(status).toBe(1);
    expect(stderr).toContain('generated/http-method.ts: stale');
    expect(stderr).toContain('docs/reference/methods.md: stale');
    expect(scratch.read('generated/http-method.ts')).not.toContain('PURGE');
  });

  it('fails on a bad spec with the place and no stack trace', () => {
    const scratch = new Scratch().write('spec/headers.json', '{ "headers": [{}] }');
    expect(run(MAIN, '--root', scratch.root)).toMatchObject({
      status: 1,
      stderr: 'spec/headers.json:1:15: $.headers[0]: the key "name" is missing\n\nNothing was written.\n',
    });
  });

  it('refuses a mistyped flag', () => {
    const { status, stderr } = run(MAIN, '--chekc', '--root', new Scratch().root);
    expect(status).toBe(1);
    expect(stderr).toMatch(/--chekc.*Usage:/s);
  });
});
