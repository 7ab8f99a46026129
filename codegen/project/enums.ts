import { type SourceFile, VariableDeclarationKind } from 'ts-morph';
import { type EnumDefinition, enumsOf, memberDocs, writeMembers } from '../declarations.js';
import type { ListName } from '../lists.js';
import { literal } from '../text.js';
import type { Additions } from './additions.js';

type Member = EnumDefinition['members'][number];

/**
 * Pierhead takes or returns these as its own enum types, so a project's members must be subtypes of those. It takes the
 * members of the other enums as plain strings and numbers.
 */
const CLOSED_ENUMS: readonly ListName[] = ['headers', 'versions', 'violations', 'modes', 'errorCodes', 'settings'];

/**
 * Exports each of Pierhead's enums, with the project's members if it has any. Those become objects and union types:
 * the members of a second `enum` would not be Pierhead's, and Node cannot strip one. Returns whether there is any.
 */
export function addEnums(file: SourceFile, additions: Additions): boolean {
  const enums = Object.values(enumsOf(additions.builtIn)).map((builtIn) => ({
    builtIn,
    own: ownMembers(builtIn, additions),
  }));
  const unchanged = enums.filter(({ own }) => own.length === 0).map(({ builtIn }) => builtIn.name);
  for (const name of unchanged)
    file.addExportDeclaration({ moduleSpecifier: 'pierhead/constants', namedExports: [name] });
  for (const { builtIn, own } of enums) if (own.length > 0) addExtendedEnum(file, builtIn, own);
  return unchanged.length < enums.length;
}

function ownMembers({ list, members }: EnumDefinition, additions: Additions): Member[] {
  const isBuiltIn = (own: Member): boolean =>
    members.some(({ constant, value }) => constant === own.constant && value === own.value);
  return additions
    .all(list)
    .map(({ member, builtIn }) => (list === 'headers' && builtIn ? { ...member, value: String(builtIn.name) } : member))
    .filter((member) => !isBuiltIn(member));
}

function addExtendedEnum(file: SourceFile, { name, list }: EnumDefinition, own: readonly Member[]): void {
  const typeOf = ({ value }: Member): string =>
    CLOSED_ENUMS.includes(list) ? `pierhead.ProjectMember<pierhead.${name}, ${literal(value)}>` : literal(value);
  const properties = own.map((member) => ({
    docs: memberDocs(member),
    text: `readonly ${member.constant}: ${typeOf(member)};`,
  }));
  const values = own.map(({ constant, value }) => ({ text: `${constant}: ${literal(value)},` }));
  const docs = [`The members of Pierhead's \`${name}\`, and the project's.`];
  file.addVariableStatement({
    isExported: true,
    declarationKind: VariableDeclarationKind.Const,
    docs,
    declarations: [
      {
        name,
        type: (writer) => writeMembers(writer.write(`Extended<typeof pierhead.${name}, `), properties).write('>'),
        initializer: (writer) =>
          writeMembers(writer.write(`extend(pierhead.${name}, `), values).write(list === 'headers' ? ', true)' : ')'),
      },
    ],
  });
  const ownTypes = own.map(({ constant }) => `typeof ${name}.${constant}`);
  file.addTypeAlias({ name, isExported: true, docs, type: [`pierhead.${name}`, ...ownTypes].join(' | ') });
}
