import { ComplianceViolation, HttpCompliance, HttpURI, MetaData } from 'pierhead';
import { describe, expect, test } from 'vitest';

describe('HttpURI', () => {
  test.each([
    ['/a/./b/../c/', '/a/c/', []],
    ['/a/b/..', '/a/', []],
    ['/caf%C3%A9%20x+y;p=1', '/café x+y;p=1', []],
    ['/100%25', '/100%25', []],
    ['/a/%2e%2E/b', '/b', ['AMBIGUOUS_PATH_SEGMENT']],
    ['/a%2fb', '/a%2Fb', ['AMBIGUOUS_PATH_SEPARATOR']],
    ['//a', '/a', ['AMBIGUOUS_EMPTY_SEGMENT']],
    ['/a/..;/b', '/a/..;/b', ['AMBIGUOUS_PATH_PARAMETER']],
    ['/%C0%AF', '/\ufffd\ufffd', ['BAD_UTF8_ENCODING']],
    ['/a%5Cb', '/a\\b', ['SUSPICIOUS_PATH_CHARACTERS']],
  ])('%s has the path %s, and the violations %j', (target, path, violations) => {
    expect(HttpURI.from(target)).toMatchObject({ rawPath: target, path, violations });
  });

  test.each([
    ['/a?b=/../c?', { path: '/a', query: 'b=/../c?', authority: undefined }],
    ['http://[::1]:81/a?b', { scheme: 'http', host: '[::1]', port: 81, pathAndQuery: '/a?b' }],
    ['HTTPS://a.test', { scheme: 'https', port: undefined, path: '/' }],
    ['a.test:443', { host: 'a.test', port: 443, path: '' }],
    ['*', { path: '*' }],
    ['/a%2Fb%2525', { decodedPath: '/a/b%25' }],
  ])('%s has its parts', (target, parts) => {
    const uri = HttpURI.from(target);
    for (const [name, value] of Object.entries(parts)) expect(uri[name]).toBe(value);
  });

  test.each(['', 'a', '/a b', '/a#b', '/..', '/a/%2e%2e/..', '/%', '/%zz', '/%00', 'http://u@a/', 'http:///a'])(
    '%j is refused',
    (target) => expect(() => HttpURI.from(target)).toThrow(expect.objectContaining({ status: 400 })),
  );
});

describe('HttpCompliance', () => {
  test('the default allows nothing, and each mode allows all that the one before it does', () => {
    const modes = ['RFC9112', 'RFC7230', 'RFC2616', 'LEGACY'].map((mode) => HttpCompliance.from(mode).allowed);
    expect([HttpCompliance.from().name, modes[0]]).toEqual(['RFC9112', []]);
    for (const [index, stricter] of modes.slice(0, -1).entries()) {
      expect(modes[index + 1]).toEqual(expect.arrayContaining(stricter));
    }
    expect(modes[2]).toContain('HTTP_0_9');
  });

  test.each(Object.values(ComplianceViolation))('%s can be allowed alone, or refused alone', (violation) => {
    expect(HttpCompliance.from(`0, ${violation}`).allowed).toEqual([violation]);
    const others = Object.values(ComplianceViolation).filter((each) => each !== violation);
    expect(HttpCompliance.from(`*,-${violation}`).allowed).toEqual(others);
  });

  test.each([
    ['RFC9113', 'Did you mean "RFC9112"?'],
    ['RFC9112,HTTP_09', 'Did you mean "HTTP_0_9"?'],
    ['RFC9112,constructor', 'Unknown compliance violation'],
    ['HTTP_0_9', 'Unknown compliance mode'],
  ])('%s is refused', (description, message) => expect(() => HttpCompliance.from(description)).toThrow(message));
});

test('MetaData takes its authority and length from its fields, and refuses what could split a message', () => {
  const request = MetaData.request({ target: '/', fields: { host: 'a', 'content-length': 2 } });
  expect(request).toMatchObject({ method: 'GET', version: 'HTTP/1.1', authority: 'a', contentLength: 2 });
  for (const init of [{ target: '/ x' }, { method: 'GET /' }, { authority: 'a/b' }]) {
    expect(() => MetaData.request({ target: '/', ...init })).toThrow(Object.keys(init)[0]);
  }
  expect(() => MetaData.response({ status: 99 })).toThrow('status');
  expect(() => MetaData.response({ status: 200, reason: 'a\nb' })).toThrow('reason');
});
