import { ModuleDeclarationKind, type OptionalKind, type PropertySignatureStructure, type SourceFile } from 'ts-morph';
import { writeMembers, writeOptions } from '../declarations.js';
import { listAt } from '../entries.js';
import type { Documented } from '../spec.js';
import { docLines, literal } from '../text.js';
import type { Addition, Additions } from './additions.js';

type Property = OptionalKind<PropertySignatureStructure>;

/** Fills the interfaces of src/constants/project-types.ts, through which Pierhead's functions get a project's types. */
export function addAugmentation(file: SourceFile, additions: Additions): void {
  const interfaces = Object.entries({
    ProjectHeaderTypes: additions.novel('headers').flatMap(headerProperty),
    ProjectFrames: additions.novel('frames').flatMap(frameProperty),
    ProjectSettings: additions.novel('settings').map(settingProperty),
    ProjectPoolStrategies: additions.novel('strategies').map(strategyProperty),
  }).filter(([, properties]) => properties.length > 0);
  if (interfaces.length === 0) return;
  file
    .addModule({ name: "'pierhead/constants'", hasDeclareKeyword: true, declarationKind: ModuleDeclarationKind.Module })
    .addInterfaces(interfaces.map(([name, properties]) => ({ name, properties })));
}

const docsOf = (entry: Documented): string[] => [docLines(entry).join('\n')].filter(Boolean);

function headerProperty({ entry, member }: Addition<'headers'>): Property[] {
  return entry.type ? [{ name: literal(member.lowerCaseName), type: literal(String(entry.type)) }] : [];
}

function frameProperty({ entry, member }: Addition<'frames'>): Property[] {
  if (!entry.payload) return [];
  const fields = listAt<Documented & { name: string; type: string }>(entry, 'payload').map((field) => ({
    docs: docLines(field).join(' '),
    text: `${literal(field.name)}: ${literal(field.type)};`,
  }));
  return [{ name: literal(member.type), docs: docsOf(member), type: (writer) => writeMembers(writer, fields) }];
}

function settingProperty({ member }: Addition<'settings'>): Property {
  return { name: literal(member.camelCaseName), docs: docsOf(member), type: 'number' };
}

function strategyProperty({ member, builtIn }: Addition<'strategies'>): Property {
  return {
    name: literal(member.name),
    docs: docsOf(member),
    // Without an implementation of the project's, the built-in one is used.
    hasQuestionToken: builtIn !== undefined,
    type: (writer) =>
      writer.inlineBlock(() => {
        writeOptions(writer.write('options: '), member.options, (option) => option.default !== undefined).write(';');
        writeOptions(writer.newLine().write('resolved: '), member.options, () => false).write(';');
      }),
  };
}
