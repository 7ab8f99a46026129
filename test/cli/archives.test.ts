import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { Header } from 'tar';
import { expect, test } from 'vitest';
import { ZipFile } from 'yazl';
import { npm } from '../support/package.js';
import { answering, eventually, makeProject, oneLine, serveProject } from './project.js';

function tar(entries) {
  const blocks = Object.entries(entries).flatMap(([path, given]) => {
    const content = Buffer.from(typeof given === 'string' ? given : '');
    const header = new Header({ path, type: 'File', mode: 0o644, size: content.length, ...(given.type && given) });
    header.encode();
    return [header.block, content, Buffer.alloc(-content.length & 511)];
  });
  return Buffer.concat([...blocks, Buffer.alloc(1024)]);
}

const tgz = (entries) => gzipSync(tar(entries));

function zip(entries, options) {
  const file = new ZipFile();
  for (const [name, content] of Object.entries(entries)) file.addBuffer(Buffer.from(content), name, options);
  file.end();
  return buffer(file.outputStream);
}

const edited = (bytes, from, to) => Buffer.from(bytes.toString('latin1').replaceAll(from, to), 'latin1');

test('what npm pack makes is served, with the packages installed beside it', async () => {
  const { folder, serve } = await makeProject({
    'shop/package.json': { name: 'shop', version: '1.0.0', main: 'main.ts' },
    'shop/main.ts': `import word from 'word';\nexport default (request, response) => request.path === '/' && response.end(word);`,
    'shop/public/a.txt': 'a file',
    'node_modules/word/index.js': `module.exports = 'packed';`,
  });
  await npm(['pack', '--pack-destination', folder], join(folder, 'shop'));
  const { text } = await serve(['shop-1.0.0.tgz']);
  expect([await text(), await text('/a.txt'), await text('/main.ts')]).toEqual(['packed', 'a file', '404 Not Found\n']);
});

test.each([
  ['a.zip', () => zip({ 'index.html': 'yes', 'é/b.txt': 'b' })],
  ['a.zip', () => zip({ 'site/index.html': 'yes', 'site/é/b.txt': 'b', '__MACOSX/._site': '' })],
  ['a.tar', () => tar({ './index.html': 'yes', './é/b.txt': 'b' })],
])('plain files in %s are served', async (name, make) => {
  const { text } = await serveProject({ [name]: await make() }, [name]);
  expect([await text(), await text('/é/b.txt')]).toEqual(['yes', 'b']);
});

test.each([
  ['UTF-8', Buffer.from('café'), 'cafXX'],
  ['UTF-8 as a Mac decomposes it', Buffer.from('cafe\u0301'), 'cafXXX'],
  ['CP437', Buffer.from('caf\x82', 'latin1'), 'cafX'],
])('a zip with names in %s and no flag for UTF-8 keeps its names', async (_, name, placeholder) => {
  const flagged = await zip({ 'index.html': '', [`${placeholder}/${placeholder}.txt`]: 'yes' }, { compress: false });
  // The flags are followed by the method, 0 for stored.
  const unflagged = edited(flagged, '\x14\0\0\x08\0\0', '\x14\0\0\0\0\0');
  expect(unflagged.equals(flagged)).toBe(false);
  const { text } = await serveProject({ 'a.zip': edited(unflagged, placeholder, name.toString('latin1')) }, ['a.zip']);
  expect(await text('/café/café.txt')).toBe('yes');
});

test('a new archive redeploys; its bundled packages load anew; nothing stays unpacked', async () => {
  const archive = (version, word) =>
    tgz({
      'package/index.js': `import word from 'word';\n${answering(`[${version}, word, globalThis.loads]`)}`,
      'package/node_modules/word/index.js': `globalThis.loads = (globalThis.loads ?? 0) + 1; module.exports = '${word}';`,
    });
  const { folder, child, ended, text, save, write, nextError } = await serveProject({ 'a.tgz': archive(1, 'a') }, [
    'a.tgz',
    '--temp-directory=work',
  ]);
  await save({ 'a.tgz': archive(2, 'a') });
  expect(await text()).toBe('2,a,1');
  await write({ 'a.tgz': archive(3, 'a').subarray(0, 100) });
  await nextError(/a\.tgz: cannot be unpacked/);
  expect(await text()).toBe('2,a,1');
  await save({ 'a.tgz': archive(3, 'b') });
  expect(await text()).toBe('3,b,1');
  await eventually(async () => expect(await readdir(join(folder, 'work'))).toHaveLength(1));
  child.kill();
  await ended;
  expect(await readdir(join(folder, 'work'))).toEqual([]);
});

const LARGE = { 'index.html': '', large: 'x'.repeat(2 ** 20) };
const MANY = Object.fromEntries(Array.from({ length: 11 }, (_, index) => [`f${index}`, '']));

test.each([
  ['a path that climbs', () => tgz({ '../../../kept': 'x' }), /"\.\.\/\.\.\/\.\.\/kept" leads out of the archive/],
  ['an absolute path', (folder) => tgz({ [join(folder, 'kept')]: 'x' }), /leads out of the archive/],
  [
    'a symbolic link',
    (folder) => tgz({ a: { type: 'SymbolicLink', linkpath: folder }, 'a/kept': 'x' }),
    /"a" is a link/,
  ],
  ['a hard link', () => tgz({ a: { type: 'Link', linkpath: '../../../kept' } }), /"a" is a link/],
  ['a pipe', () => tgz({ a: { type: 'FIFO' } }), /"a" is a special file/],
  ['too many bytes', () => tgz(LARGE), /more than maxArchiveSize \(102400 bytes\)/],
  ['too many entries', () => tgz(MANY), /more than maxArchiveEntries \(10\)/],
  ['endless padding', () => gzipSync(Buffer.concat([tar({ a: '' }), Buffer.alloc(2 ** 23)])), /padded far beyond/],
  ['its end missing', () => tar({ a: 'x'.repeat(9000) }).subarray(0, 5000), /cannot be unpacked: .*Truncated/],
  [
    'a zip path that climbs',
    async () => edited(await zip({ 'XX/XX/XX/kept': 'x' }), 'XX/', '../'),
    /invalid relative path/,
  ],
  ['a zip link', () => zip({ a: '../../../kept' }, { mode: 0o120777 }), /"a" is a link/],
  ['too many bytes in a zip', () => zip(LARGE), /more than maxArchiveSize/],
  ['a zip that understates a size', async () => edited(await zip(LARGE), '\0\0\x10\0', '\x01\0\0\0'), /too many bytes/],
  [
    'a damaged zip',
    async () => edited(await zip({ a: 'right' }, { compress: false }), 'right', 'wrong'),
    /checksum is wrong/,
  ],
  ['no archive in it', () => 'text', /neither a zip nor a tarball/],
])('an archive with %s is refused, and leaves nothing', async (_, make, message) => {
  const { folder, write, pierhead } = await makeProject({ kept: 'as it was' });
  await write({ 'a.tgz': await make(folder) });
  const limits = ['--max-archive-size=100KiB', '--max-archive-entries=10', '--temp-directory=work'];
  expect(await pierhead(['run', 'a.tgz', '--port=0', ...limits])).toEqual(
    oneLine(new RegExp(`a\\.tgz: .*${message.source}`)),
  );
  expect([await readFile(join(folder, 'kept'), 'utf8'), await readdir(join(folder, 'work'))]).toEqual([
    'as it was',
    [],
  ]);
});

test('resources come first, then overlays, each in its order', async () => {
  const named = (prefix, names, content) => Object.fromEntries([...names].map((name) => [prefix + name, content]));
  const { text } = await serveProject(
    {
      ...named('one/', 'a', 'one'),
      ...named('two/', 'ab', 'two'),
      'x.tgz': tgz({ 'package/package.json': '{}', ...named('package/public/', 'abc', 'x') }),
      ...named('y/', 'abcd', 'y'),
    },
    ['--resources=one', '--resources=two', '--overlay=x.tgz', '--overlay=y'],
  );
  const answers = await Promise.all(['a', 'b', 'c', 'd', 'package.json', 'x.tgz'].map((name) => text(`/${name}`)));
  expect(answers).toEqual(['one', 'two', 'x', 'y', '404 Not Found\n', '404 Not Found\n']);
});
