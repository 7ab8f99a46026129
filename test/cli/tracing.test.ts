import { mkdir, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/processes.js';
import { makeProject } from './project.js';

const app = (pattern) => `
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
import { router } from 'pierhead/handlers';
import { instrument } from 'pierhead/opentelemetry';

const onEnd = (span) => console.log('span', span.name);
new NodeTracerProvider({ spanProcessors: [{ onStart() {}, onEnd }] }).register();
instrument();
export default router().get('${pattern}', (_request, response) => response.end());
`;

test('an app that turns tracing on gets one span for each request, also after a redeploy', async () => {
  const project = await makeProject({ 'app.mjs': app('/:first') });
  await mkdir(join(project.folder, 'node_modules'));
  const packages = 'node_modules/@opentelemetry';
  await symlink(join(ROOT, packages), join(project.folder, packages), 'junction');
  const { text, save, next, result } = await project.serve(['app.mjs', '--watch']);
  await text('/a');
  await next(/span GET \/:first\n/);
  await save({ 'app.mjs': app('/:second') });
  await text('/b');
  await next(/span GET \/:second\n/);
  expect(result.stdout.match(/^span/gm)).toHaveLength(2);
});
