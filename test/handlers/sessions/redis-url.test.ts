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
