import { realpathSync } from 'node:fs';
import { isAbsolute, join, relative, sep } from 'node:path';
import type { AppConfig } from '../../command-config.js';
import { addPathGuard } from '../../handlers/path-guard.js';
import { toCanonicalPath, toTreePath } from '../../handlers/static/file-tree.js';
import { staticFiles } from '../../handlers/static/index.js';
import { type HandlerObject, middleware } from '../../server/index.js';
import type { Settings } from '../config/settings.js';
import { kindOf } from '../watch/stamps.js';
import type { AppLayout } from './app-layout.js';
import { hasSecretName, isScript, isServerSource } from './private-files.js';

/**
 * Serves the files of `layouts`, but for those that the command itself uses: they hold keys, passwords and visitors'
 * addresses. A folder that nobody named as static also keeps what looks private, whenever that is put there.
 */
export function serveStaticFiles(layouts: readonly AppLayout[], app: AppConfig, settings: Settings): HandlerObject {
  const folders = layouts.flatMap(({ files }) => files ?? []);
  const guessed = layouts.flatMap(({ files, checkGuess }) => (files && checkGuess ? [files] : []));
  const files = staticFiles({ ...app.staticFiles, root: folders });
  const hidden = folders.flatMap((folder) => privateFiles(settings).flatMap((file) => pathIn(folder, file)));
  if (hidden.length === 0 && guessed.length === 0) return files;
  const isHidden = (path: string): boolean => {
    // This also turns away a name that is too long to normalize cheaply.
    const treePath = toTreePath(path || '/');
    if (treePath === undefined) return true;
    const folded = `${fold(path)}/`;
    return hidden.some((each) => folded.startsWith(`${each}/`)) || looksPrivate(treePath, guessed);
  };
  const hidePrivateFiles = middleware(function hidePrivateFiles(request, response, next) {
    const isPublic = (path: string): boolean => !isHidden(path.slice(request.contextPath.length));
    if (!isPublic(request.path)) return false;
    addPathGuard(request, isPublic);
    return next(request, response);
  });
  return hidePrivateFiles(files);
}

function looksPrivate(path: string, folders: readonly string[]): boolean {
  const isSecret = hasSecretName(path);
  if (!isSecret && !isScript(path)) return false;
  const files = folders.map((folder) => join(folder, path)).filter((file) => kindOf(file) === 'file');
  return files.some((file) => isSecret || isServerSource(file));
}

function privateFiles(settings: Settings): string[] {
  const {
    configFile,
    requestLog,
    logFile,
    tempDirectory,
    envFiles = [],
    loginServices = {},
    connectors = [],
  } = settings;
  const keys = connectors
    .flatMap(({ tls }) => (typeof tls === 'object' ? [tls, ...Object.values(tls.hostFiles ?? {})] : []))
    .flatMap(({ keyFile, pfxFile }) => [keyFile, pfxFile]);
  const apps = [settings, ...(settings.apps ?? [])]
    .map(({ app }) => app)
    .filter((app) => app && kindOf(app) === 'file');
  return [
    configFile,
    requestLog,
    logFile,
    tempDirectory,
    ...envFiles,
    ...Object.values(loginServices),
    ...keys,
    ...apps,
  ].filter((each): each is string => typeof each === 'string' && isAbsolute(each));
}

/** Some file systems take a name in any case or form. */
const fold = (path: string): string => path.normalize('NFC').toLowerCase();

const real = (path: string): string => (kindOf(path) === 'missing' ? path : realpathSync(path));

function pathIn(folder: string, file: string): string[] {
  return [relative(folder, file), relative(real(folder), real(file))]
    .filter((path) => path !== '' && !`${path}${sep}`.startsWith(`..${sep}`) && !isAbsolute(path))
    .map((path) => fold(toCanonicalPath(`/${path.replaceAll(sep, '/')}`)));
}
