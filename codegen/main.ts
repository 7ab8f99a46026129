import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { renderDeclarations } from './declarations.js';
import { buildModel } from './model.js';
import type { Spec } from './spec.js';
import { renderTemplates } from './templates.js';

const root = new URL('../', import.meta.url);
const names = readdirSync(new URL('spec/', root)).filter((name) => !name.endsWith('.schema.json'));
const spec: Spec = Object.fromEntries(
  names.map((name) => [name.slice(0, -5), JSON.parse(readFileSync(new URL(`spec/${name}`, root), 'utf8'))]),
) as Spec;
const model = buildModel(spec);
mkdirSync(new URL('generated/', root), { recursive: true });
for (const [name, text] of [...renderDeclarations(model), ...renderTemplates('tables', model)]) {
  writeFileSync(new URL(`generated/${name}`, root), text);
}
