import { readMultipart } from 'pierhead/handlers';

/** Text that looks like an escape, an encoded word or a byte-order mark, and is none. */
const ODD_TEXTS = [
  'a\\\\b',
  'a\\',
  'a\\"b',
  '=?utf-8?B?YQ==?=',
  '=?utf-8?B?w6k=?=',
  '=?utf-8?Q?a?=',
  '\ufeffa',
  '\ufeff',
  "utf-8''a%20b",
  '; filename=a',
  ' a\tb ',
  '100%25',
  '',
];

/** A file name loses its folders and control characters. */
const ODD_FILE_NAMES = ODD_TEXTS.filter((text) => /^[^\\\t]+$/.test(text));

/** Answers with the entries of a form of either type: `[name, value]`, or `[name, filename]` for a file. */
export async function describeForm(request, response) {
  if (!request.headers.get('content-type').startsWith('multipart/')) return response.json([...(await request.form())]);
  const { fields, files } = await readMultipart(request);
  response.json([...fields, ...files.map(({ name, filename }) => [name, filename])]);
}

export const ODD_FIELDS = ODD_TEXTS.map((text) => [text, text]);
export const ODD_FILES = [...ODD_FILE_NAMES.map((text) => [text, text]), ['a\\', '; b']];
