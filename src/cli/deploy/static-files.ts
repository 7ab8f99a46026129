import { realpathSync } from 'node:fs';
import { isAbsolute, relative, sep } from 'node:path';
import type { AppConfig } from '../../command-config.js';
import { addPathGuard } from '../../handlers/path-guard.js';
import { toCanonicalPath, toTreePath } from '../../handlers/static/file-tree.js';
import { staticFiles } from '../../handlers/static/index.js';
import { type HandlerObject, middleware } from '../../server/index.js';
import type { Settings } from '../config/settings.js';
import { kindOf } from '../watch/inputs.js';

/** Serves `folders`, but for the files that the command itself uses: they hold keys, passwords and visitors' addresses. */
export function serveStaticFiles(folders: readonly string[], app: AppConfig, settings: Settings): HandlerObject {
  const files = staticFiles({ ...app.staticFiles, root: folders });
  const hidden = new Set(folders.flatMap((folder) => privateFiles(settings).flatMap((file) => pathIn(folder, file))));
  if (hidden.size === 0) return files;
  // Normalising is quadratic, so skip it for a path that is too long to be any spelling of a hidden one.
  const maxLength = 2 * Math.max(...[...hidden].map((path) => path.normalize('NFD').length));
  const isHidden = (path: string): boolean => path.length <= maxLength && hidden.has(fold(path));
  const hidePrivateFiles = middleware(function hidePrivateFiles(request, response, next) {
    const isPublic = (path: string): boolean => !isHidden(path.slice(request.contextPath.length));
    // The first test also turns away a name that is too long to normalize cheaply.
    if (toTreePath(request.path) === undefined || !isPublic(request.path)) return false;
    addPathGuard(request, isPublic);
    return next(request, response);
  });
  return hidePrivateFiles(files);
}

function privateFiles(settings: Settings): string[] {
  const { configFile, requestLog, logFile, envFiles = [], loginServices = {}, connectors = [] } = settings;
  const keys = connectors.flatMap(({ tls }) => (typeof tls === 'object' ? [tls.keyFile, tls.pfxFile] : []));
  return [configFile, requestLog, logFile, ...envFiles, ...Object.values(loginServices), ...keys].filter(
    (each): each is string => typeof each === 'string' && isAbsolute(each),
  );
}

/** Some file systems take a name in any case or form. */
const fold = (path: string): string => path.normalize('NFC').toLowerCase();

const real = (path: string): string => (kindOf(path) === 'missing' ? path : realpathSync(path));

function pathIn(folder: string, file: string): string[] {
  return [relative(folder, file), relative(real(folder), real(file))]
    .filter((path) => !path.startsWith(`..${sep}`) && !isAbsolute(path))
    .map((path) => fold(toCanonicalPath(`/${path.replaceAll(sep, '/')}`)));
}
