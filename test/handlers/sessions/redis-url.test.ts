import { sessions } from 'pierhead/handlers';
import { expect, test } from 'vitest';

test.each([
  ['redis://:hunter%zz@127.0.0.1', 'Write it as %25'],
  ['redis://hunter%:a@127.0.0.1', 'Write it as %25'],
  ['redis://default:12#hunter@127.0.0.1', '# or ? in its password'],
  ['redis://default:12?hunter@127.0.0.1', '# or ? in its password'],
  ['redis://:hunter@127.0.0.1/3?db=5', 'more than one database'],
  ['redis://:hunter@127.0.0.1?password=other', 'more than one password'],
  ['redis://:hunter@127.0.0.1?db=five', 'must have the form'],
  ['redis://:hunter@127.0.0.1?ssl=true', 'rediss://'],
])('%s is refused at construction, without showing the password', (url, problem) => {
  const make = () => sessions({ store: { name: 'redis', options: { url } } }, () => false);
  expect(make).toThrow(problem);
  expect(make).not.toThrow('hunter');
});

test.each([
  [{}, 'exactly one of the options url, sentinel and cluster'],
  [{ url: 'redis://a', cluster: { urls: ['redis://a'] } }, 'exactly one'],
  [{ sentinel: { urls: ['redis://a'] } }, 'The option name of the sentinel'],
  [{ sentinel: { name: 'shop', urls: [] } }, 'sentinel.urls of the Redis session store is empty'],
  [{ sentinel: { name: 'shop', urls: ['redis://a', 'rediss://b'] } }, 'one scheme'],
  [{ cluster: { urls: ['redis://a', ':hunter@b'] } }, 'at index 1, must have the form'],
  [{ cluster: { urls: ['redis://:hunter@a', 'redis://b'] } }, 'one password'],
  [{ cluster: { urls: ['redis://a/2'] } }, 'names a database'],
  [{ cluster: { urls: ['redis://a'] }, tls: {} }, 'rediss://'],
])('%j is refused at construction', (options, problem) => {
  const make = () => sessions({ store: { name: 'redis', options } }, () => false);
  expect(make).toThrow(problem);
  expect(make).not.toThrow('hunter');
});
