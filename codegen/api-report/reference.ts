import type { PublicName } from './surface.js';

const NOTICE = '<!-- Generated from the JSDoc by `npm run api`. Do not edit. -->';

/** The most specific entry point that exports a name. */
const homeOf = ({ entryPoints }: PublicName): string | undefined =>
  entryPoints.find((each) => each.includes('/')) ?? entryPoints[0];

const fileOf = (entryPoint: string): string => `${entryPoint.split('/').at(-1)}.md`;

function section({ name, entryPoints, description, examples, documentedText }: PublicName): string {
  const blocks = examples.map((example) => `Example:\n\n\`\`\`ts\n${example}\n\`\`\``);
  const from = entryPoints.length > 1 ? [`From ${entryPoints.map((each) => `\`${each}\``).join(' or ')}.`] : [];
  // The reference of the specs lists every member of these.
  const declaration = documentedText.startsWith('enum ')
    ? 'See the [reference of the specs](../reference/README.md) for its members.'
    : `\`\`\`ts\n${documentedText}\n\`\`\``;
  return [`## ${name}`, description, ...from, declaration, ...blocks].filter(Boolean).join('\n\n');
}

/** The pages of docs/api, by file name. */
export function renderReference(names: readonly PublicName[], entryPoints: readonly string[]): Map<string, string> {
  const pages = new Map<string, string>();
  const index: string[] = [];
  for (const entryPoint of entryPoints) {
    const own = names.filter((each) => homeOf(each) === entryPoint);
    if (own.length === 0) continue;
    const links = own.map(({ name }) => `[${name}](${fileOf(entryPoint)}#${name.toLowerCase()})`);
    index.push(`## \`${entryPoint}\`\n\n${links.join(',\n')}`);
    pages.set(fileOf(entryPoint), [`# \`${entryPoint}\``, ...own.map(section)].join('\n\n'));
  }
  const mentioned = names.filter((each) => each.entryPoints.length === 0);
  pages.set('other-types.md', ['# Other types', ...mentioned.map(section)].join('\n\n'));
  const introduction =
    'Each export, under its most specific entry point. `pierhead` also exports the common ones. ' +
    'Types that appear in signatures but are not exported are under [Other types](other-types.md).';
  pages.set('README.md', ['# API reference', introduction, ...index].join('\n\n'));
  return new Map([...pages].map(([file, text]) => [file, `${NOTICE}\n\n${text}\n`]));
}
