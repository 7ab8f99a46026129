import { type EnumDefinition, enumsOf } from '../enums.js';
import { LISTS, type ListName } from '../lists.js';
import type { SpecName } from '../spec.js';
import { literal } from '../text.js';
import { block, memberDocs } from '../type-text.js';
import type { Additions } from './additions.js';

type Member = EnumDefinition['members'][number];

/**
 * Pierhead takes or returns these as its own enum types, so a project's members must be subtypes of those. It takes the
 * members of the other enums as plain strings and numbers.
 */
const CLOSED_ENUMS: readonly ListName[] = [
  'headers',
  'versions',
  'violations',
  'modes',
  'errorCodes',
  'settings',
  'http3ErrorCodes',
  'http3Settings',
];

/** Their enums are exported only for a project that adds to one, so that the code of other projects stays up to date. */
const OPT_IN_FILES: readonly SpecName[] = ['http3'];

/**
 * Exports each of Pierhead's enums, with the project's members if it has any. Those become objects and union types:
 * the members of a second `enum` would not be Pierhead's, and Node cannot strip one.
 */
export function renderEnums(additions: Additions): { declarations: string[]; extendsEnums: boolean } {
  const enums = Object.values(enumsOf(additions.builtIn)).map((builtIn) => ({
    builtIn,
    own: ownMembers(builtIn, additions),
  }));
  const fileOf = ({ builtIn }: (typeof enums)[number]): SpecName => LISTS[builtIn.list].file;
  const isWanted = (file: SpecName): boolean =>
    !OPT_IN_FILES.includes(file) || enums.some((each) => fileOf(each) === file && each.own.length > 0);
  const unchanged = enums
    .filter((each) => each.own.length === 0 && isWanted(fileOf(each)))
    .map(({ builtIn }) => builtIn.name);
  const exports = unchanged.map((name) => `export { ${name} } from 'pierhead/constants';`).join('\n');
  const extended = enums
    .filter(({ own }) => own.length > 0)
    .map(({ builtIn, own }) => renderExtendedEnum(builtIn, own));
  return { declarations: [exports, ...extended], extendsEnums: extended.length > 0 };
}

function ownMembers({ list, members }: EnumDefinition, additions: Additions): Member[] {
  const isBuiltIn = (own: Member): boolean =>
    members.some(({ constant, value }) => constant === own.constant && value === own.value);
  return additions
    .all(list)
    .map(({ member, builtIn }) => (list === 'headers' && builtIn ? { ...member, value: String(builtIn.name) } : member))
    .filter((member) => member.deprecated || !isBuiltIn(member));
}

function renderExtendedEnum({ name, list }: EnumDefinition, own: readonly Member[]): string {
  const typeOf = ({ value }: Member): string =>
    CLOSED_ENUMS.includes(list) ? `pierhead.ProjectMember<pierhead.${name}, ${literal(value)}>` : literal(value);
  const properties = own.map((member) => ({
    docs: memberDocs(member),
    text: `readonly ${member.constant}: ${typeOf(member)};`,
  }));
  const values = own.map(({ constant, value }) => ({ text: `${constant}: ${literal(value)},` }));
  const docs = `/** The members of Pierhead's \`${name}\`, and the project's. */`;
  const type = `Extended<typeof pierhead.${name}, ${block(properties)}>`;
  const initializer = `extend(pierhead.${name}, ${block(values)}${list === 'headers' ? ', true' : ''})`;
  const union = [`pierhead.${name}`, ...own.map(({ constant }) => `typeof ${name}.${constant}`)].join(' | ');
  return `${docs}\nexport const ${name}: ${type} = ${initializer};\n\n${docs}\nexport type ${name} = ${union};`;
}
