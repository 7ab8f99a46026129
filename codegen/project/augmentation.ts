import { listAt } from '../entries.js';
import type { Documented } from '../spec.js';
import { docLines, literal } from '../text.js';
import { type BlockMember, block, indent, optionsType, valueType } from '../type-text.js';
import type { Addition, Additions } from './additions.js';

/** Fills the interfaces of src/constants/project-types.ts, through which Pierhead's functions get a project's types. */
export function renderAugmentation(additions: Additions): string | undefined {
  const interfaces = Object.entries({
    ProjectHeaderTypes: additions.novel('headers').flatMap(headerProperty),
    ProjectFrames: additions.novel('frames').flatMap(frameProperty),
    ProjectSettings: additions.novel('settings').map(settingProperty),
    ProjectHttp3Frames: additions.novel('http3Frames').flatMap(frameProperty),
    ProjectHttp3Settings: additions.novel('http3Settings').map(settingProperty),
    ProjectPoolStrategies: additions.novel('strategies').map(strategyProperty),
  })
    .filter(([, properties]) => properties.length > 0)
    .map(([name, properties]) => `interface ${name} ${block(properties)}`);
  if (interfaces.length === 0) return undefined;
  return `declare module 'pierhead/constants' {\n${indent(interfaces.join('\n\n'))}\n}`;
}

const docsOf = (entry: Documented): string => docLines(entry).join('\n');

/** A range or a pattern leaves the type as it is, so it agrees with that of a module which states neither. */
function headerProperty({ entry, member }: Addition<'headers'>): BlockMember[] {
  if (!entry.type) return [];
  const forms = (): BlockMember[] => [
    { text: `read: ${valueType(member, false)};` },
    { text: `written: ${valueType(member, true)};` },
  ];
  const hasOwnType = member.values || member.item || member.items || member.members;
  return [{ text: `${literal(member.lowerCaseName)}: ${hasOwnType ? block(forms()) : literal(member.type)};` }];
}

function frameProperty({ entry, member }: Addition<'frames' | 'http3Frames'>): BlockMember[] {
  if (!entry.payload) return [];
  const fields = listAt<Documented & { name: string; type: string }>(entry, 'payload').map((field) => ({
    docs: docLines(field).join(' '),
    text: `${literal(field.name)}: ${literal(field.type)};`,
  }));
  return [{ docs: docsOf(member), text: `${member.type}: ${block(fields)};` }];
}

function settingProperty({ member }: Addition<'settings' | 'http3Settings'>): BlockMember {
  return { docs: docsOf(member), text: `${literal(member.camelCaseName)}: number;` };
}

function strategyProperty({ member, builtIn }: Addition<'strategies'>): BlockMember {
  const forms = block([
    { text: `options: ${optionsType(member.options, (option) => option.default !== undefined)};` },
    { text: `resolved: ${optionsType(member.options, () => false)};` },
  ]);
  // Without an implementation of the project's, the built-in one is used.
  return { docs: docsOf(member), text: `${literal(member.name)}${builtIn ? '?' : ''}: ${forms};` };
}
