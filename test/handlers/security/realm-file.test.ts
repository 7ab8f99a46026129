import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { hashPassword, realmFile } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { scratchFolder } from '../../support/processes.js';

async function saved(content) {
  const path = join(await scratchFolder(), 'realm.properties');
  await writeFile(path, content);
  return path;
}

describe('the realm file of the first release', () => {
  const users = realmFile(new URL('fixtures/realm-1.properties', import.meta.url));

  test.each([
    ['ada', 'correct horse', ['admin', 'user']],
    ['jürgen', 'grüße, 世界', ['geschäft']],
    ['plain', 'open sesame', []],
    ['obfuscated', 'pässwörd€', ['user']],
    ['digest', 'pässwörd', ['user']],
    ['Renée Roy', 'a\\b:c=d#e', ['editor', 'night shift']],
  ])('lets %s in, with that password alone', async (name, password, roles) => {
    expect(await users.login(name.normalize('NFD'), password.normalize('NFD'))).toEqual({ name, roles });
    expect(await users.login(name, `${password} `)).toBeUndefined();
    expect(await users.login(name, password)).toEqual({ name, roles });
    expect(await users.find(name)).toEqual({ name, roles });
  });

  test('knows nobody else, and takes no hash for a password', async () => {
    expect(await users.login('nobody', 'correct horse')).toBeUndefined();
    expect(await users.login('digest', 'MD5:2ca67a2dbf3a2f52ef5126a2ae8f8a2f')).toBeUndefined();
    // U+01E4 would lose its high byte on the way to Latin-1, and become ä.
    expect(await users.login('digest', 'pǤsswörd')).toBeUndefined();
    expect(await users.find('__proto__')).toBeUndefined();
  });
});

const TEXT = 'zoë: pässword, café\n# note\nbob: b, user\n';
const utf16 = (text) => Buffer.from(text, 'utf16le');

test.each([
  ['UTF-8 with a BOM', `\ufeff${TEXT}`],
  ['CRLF', TEXT.replaceAll('\n', '\r\n')],
  ['CR', TEXT.replaceAll('\n', '\r')],
  ['UTF-16LE', utf16(`\ufeff${TEXT.replaceAll('\n', '\r\n')}`)],
  ['UTF-16BE', utf16(`\ufeff${TEXT}`).swap16()],
  ['UTF-16LE without a BOM', utf16(TEXT)],
  ['UTF-16BE without a BOM', utf16(TEXT).swap16()],
  ['Latin-1', Buffer.from(TEXT, 'latin1')],
  ['decomposed letters', TEXT.normalize('NFD')],
  ['two files joined', TEXT.replace('bob', '\ufeffbob')],
  ['trailing spaces and no last line end', TEXT.replaceAll('\n', ' \t\n').trimEnd()],
])('reads a file saved with %s', async (_, content) => {
  const users = realmFile(await saved(content));
  expect(await users.login('zoë', 'pässword')).toEqual({ name: 'zoë', roles: ['café'] });
  expect(await users.login('bob', 'b')).toEqual({ name: 'bob', roles: ['user'] });
});

test.each([
  ['a: hunter2\r\n\r\nb:\r\n', ':3: the password of "b" is missing'],
  ['a: hunter2\nb: x\na: y', ':3: "a" is on line 1 already'],
  [': hunter2', ':1: the user name is missing'],
  ['Ada King: hunter2, admin', ':1: this is not of the form'],
  ['Users of the shop\na: hunter2', ':1: this is not of the form'],
  ['a: "hunter2, admin"', ':1: quotes would count as part'],
  ["a: 'hunter2', admin", ':1: quotes would count as part'],
  ['\ufeff\r\n', ': the file is empty'],
  ['[users]', ':1: this is not of the form'],
  ['a: hunter2, admin # the boss', ':1: a comment follows the roles of "a"'],
  ['a: x, \\\n  y\nb: hunter2\\users', ':3: \\u needs four hexadecimal digits'],
  ['a: SCRYPT:15:8:3:hunter2', ':1: the password of "a" is a SCRYPT hash that is cut short'],
  [`a: SCRYPT:30:8:1:c2FsdA:${'A'.repeat(43)}`, ':1: the password of "a" is a SCRYPT hash'],
  ['a: MD5:hunter2', ':1: the password of "a" needs 32 hexadecimal digits'],
  ['a: OBF:hunter2', ':1: the password of "a" is OBF text that is cut short'],
  ['a: CRYPT:hunter2', ':1: the password of "a" is a kind of hash other than'],
  ['a:$2y$05$hunter2', ':1: the password of "a" is a kind of hash other than'],
  [Buffer.from('a: x\nb: hunter2\x80', 'latin1'), ':2: the encoding is neither UTF-8 nor Latin-1'],
  [Buffer.from('a: \xc3\xa4\nb: hunter2\xe4', 'latin1'), ':2: this line is not in UTF-8, though line 1 is'],
  [Buffer.concat([Buffer.from('a: x\n'), utf16('b: hunter2')]), ':2: a NUL shows'],
  [utf16('\ufeffa: hunter2').subarray(0, -1), ': the file begins as UTF-16 but is cut short'],
  [Buffer.from([0xff, 0xfe, 0, 0, 0x61, 0, 0, 0]), ': the file is in UTF-32'],
  ['{\\rtf1\\ansi a: hunter2}', ': the file is in Rich Text Format'],
])('mistake %# is named with its place, and without the password', async (content, problem) => {
  const path = await saved(content);
  const error = await realmFile(path)
    .start()
    .catch((thrown) => thrown);
  expect(error).toMatchObject({ code: 'ERR_BAD_FILE', message: expect.stringContaining(path + problem) });
  expect(error.message).not.toContain('hunter2');
});

test('names a file that is missing, or is a folder', async () => {
  const folder = await scratchFolder();
  await expect(realmFile(join(folder, 'x')).start()).rejects.toThrow(`${join(folder, 'x')}: there is no such file`);
  await expect(realmFile(folder).start()).rejects.toThrow('this is a folder');
  expect(() => realmFile(undefined)).toThrow('must be a path or a file: URL');
});

test('reads the file again at each start', async () => {
  const path = await saved('a: x');
  const users = realmFile(path);
  await users.start();
  await writeFile(path, 'b: y');
  await users.start();
  expect([await users.find('a'), await users.find('b')]).toEqual([undefined, { name: 'b', roles: [] }]);
});

test('hashPassword salts each hash, and a realm file takes the result', async () => {
  const [first, second] = await Promise.all([hashPassword('a, b\\'), hashPassword('a, b\\', { cost: 10 })]);
  expect(first).toMatch(/^SCRYPT:15:8:3:/);
  expect(first.split(':')[4]).not.toBe(second.split(':')[4]);
  const users = realmFile(await saved(`one: ${first}\ntwo: ${second}`));
  expect(await users.login('one', 'a, b\\')).toBeDefined();
  expect(await users.login('two', 'a, b\\')).toBeDefined();
  await expect(hashPassword('')).rejects.toThrow('not empty');
  await expect(hashPassword('x', { cost: 40 })).rejects.toThrow('from 10 to 18');
});

test('logins past maxPendingLogins get 503, unknown names too, but a password that has passed does not wait', async () => {
  const users = realmFile(await saved(`a: ${await hashPassword('x', { cost: 10 })}`), { maxPendingLogins: 2 });
  await users.login('a', 'x');
  const outcomes = await Promise.allSettled([
    users.login('a', 'wrong'),
    users.login('nobody', 'x'),
    users.login('nobody', 'x'),
    users.login('a', 'x'),
  ]);
  expect(outcomes.map(({ value, reason }) => value?.name ?? reason?.status)).toEqual([undefined, undefined, 503, 'a']);
  expect(outcomes[2].reason.message).toContain('maxPendingLogins (2)');
  expect(await users.login('a', 'wrong')).toBeUndefined();
});

test('a full queue does not make guesses free: after one is turned away, the right password is too', async () => {
  const users = realmFile(await saved(`a: ${await hashPassword('x', { cost: 10 })}`), { maxPendingLogins: 1 });
  await users.login('a', 'x');
  const outcomes = await Promise.allSettled([users.login('b', 'y'), users.login('a', 'guess'), users.login('a', 'x')]);
  expect(outcomes.map(({ reason }) => reason?.status)).toEqual([undefined, 503, 503]);
  expect(await users.login('a', 'x')).toBeDefined();
});

test('a very long name or password is not normalized, and a long password still works', async () => {
  const token = 'x'.repeat(2000);
  const hash = await hashPassword(token, { cost: 10 });
  const users = realmFile(await saved(`a: ${hash}\nb: plain\nc: MD5:${'0'.repeat(32)}`));
  expect(await users.login('a', token)).toMatchObject({ name: 'a' });

  const normalize = vi.spyOn(String.prototype, 'normalize');
  onTestFinished(() => normalize.mockRestore());
  const marks = `a${'\u0301'.repeat(15_000)}${'\u0316'.repeat(15_000)}`;
  for (const name of ['a', 'b', 'c', marks]) expect(await users.login(name, marks)).toBeUndefined();
  expect(await users.find(marks)).toBeUndefined();
  await hashPassword(marks, { cost: 10 });
  expect(new Set(normalize.mock.contexts.map(String))).toEqual(new Set(['a', 'b', 'c']));
});

test('a file that could not be read is tried again', async () => {
  const path = join(await scratchFolder(), 'realm.properties');
  const users = realmFile(path);
  await expect(users.login('ada', 'a')).rejects.toThrow('no such file');
  await writeFile(path, 'ada: a');
  expect(await users.login('ada', 'a')).toMatchObject({ name: 'ada' });
});
