import { createRequire } from 'node:module';
import { PierheadError } from '../../base/errors.js';

/**
 * The optional peer dependencies, each with the oldest version that works. package.json accepts any version, because a
 * narrower range would stop npm from installing Pierhead beside an older one, even where the generator is never used.
 */
const TOOLS = { handlebars: '4.7', ajv: '8.13' };

const INSTALL_COMMANDS = new Map([
  ['pnpm', 'pnpm add --save-dev'],
  ['yarn', 'yarn add --dev'],
  ['bun', 'bun add --dev'],
]);

/** Throws the command that installs every tool that is missing or too old. */
export function checkTools(): void {
  const needed = Object.entries(TOOLS).flatMap(([name, oldest]) => {
    const version = installedVersion(name);
    if (version === undefined) return [{ label: name, argument: name }];
    if (version.localeCompare(oldest, 'en', { numeric: true }) >= 0) return [];
    return [{ label: `${name} ${oldest} or later (found ${version})`, argument: `${name}@latest` }];
  });
  if (needed.length === 0) return;
  const manager = process.env.npm_config_user_agent?.split('/')[0] ?? '';
  const command = [INSTALL_COMMANDS.get(manager) ?? 'npm install --save-dev', ...needed.map((tool) => tool.argument)];
  throw new PierheadError(
    'ERR_PACKAGE_LOAD',
    `codegen needs ${needed.map((tool) => tool.label).join(', ')}. Run: ${command.join(' ')}`,
  );
}

function installedVersion(name: string): string | undefined {
  try {
    return createRequire(import.meta.url)(`${name}/package.json`).version;
  } catch (thrown) {
    const { code } = thrown as NodeJS.ErrnoException;
    if (code === 'MODULE_NOT_FOUND') return undefined;
    // No version up to now hides its package.json, so one that does is newer.
    if (code === 'ERR_PACKAGE_PATH_NOT_EXPORTED') return String(Number.MAX_SAFE_INTEGER);
    throw thrown;
  }
}
