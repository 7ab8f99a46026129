import { context, rewrite } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';

const show = (request, response) => response.end(request.uri.pathAndQuery);
const rules = [
  { from: '/blog/:id', to: '/posts/:id' },
  { from: '/v1/*', to: '/api/*' },
  { from: '/tag/:name', to: '/search?q=:name' },
  { from: /\/img(?<rest>.*)/, to: '/public/:rest' },
  { from: '/posts/:id', to: '/never' },
  { from: '/old/:id', to: '/new/:id#top', redirect: 301 },
  { from: /\/go\/(?<rest>.*)/, to: '/:rest', redirect: 302 },
  { from: '/docs/*', to: 'https://docs.test:8443/*', redirect: 308 },
];

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  test('a path is served as another', async () => {
    const { request } = await serve(rewrite({ rules }, show));
    for (const [target, expected] of [
      ['/blog/7?a=b', '/posts/7?a=b'],
      ['/blog/a%2Fb%3F%25%C3%A9', '/posts/a%2Fb%3F%25%C3%A9'],
      ['/v1/a/b%2Fc', '/api/a/b%2Fc'],
      ['/tag/a&admin=1?dropped', '/search?q=a%26admin%3D1'],
      ['/img-a/b', '/public/-a/b'],
      ['/img../secret', '/img../secret'],
      ['/other', '/other'],
    ]) {
      expect((await request(target)).text).toBe(expected);
    }
  });

  test('a redirect stays in its context, and a capture cannot name another host', async () => {
    const { request } = await serve(rewrite({ rules }, context({ path: '/shop' }, rewrite({ rules }, show))));
    for (const [target, ...expected] of [
      ['/old/7?a=b', 301, '/new/7?a=b#top'],
      ['/shop/old/7', 301, '/shop/new/7#top'],
      ['/go/%2Fevil.test', 302, '/evil.test'],
      ['/go/%5Cevil.test', 302, '/%5Cevil.test'],
      ['/docs/@evil.test/a', 308, 'https://docs.test:8443/@evil.test/a'],
    ]) {
      const { status, headers } = await request(target);
      expect([status, headers.location]).toEqual(expected);
    }
  });
});

test.each([
  [{ from: '/a/:id', to: '/b/:name' }, 'uses :name'],
  [{ from: '/a', to: '/b/*' }, 'uses *'],
  [{ from: '/a', to: 'https://a.test/' }, 'must be a path'],
  [{ from: '/:host', to: 'https://:host/', redirect: 302 }, 'must be a path'],
  [{ from: '/a', to: '/b', redirect: 200 }, 'one of 301'],
])('%j is refused', (rule, message) => expect(() => rewrite({ rules: [rule] }, show)).toThrow(message));
