import { setImmediate as nextTurn } from 'node:timers/promises';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { LifeCycle } from '../../base/life-cycle.js';
import { checkOptions } from '../../base/options.js';
import { whenDeclined } from '../../base/results.js';
import { varyByCoding } from '../../http/accept-encoding.js';
import { encodePath } from '../../http/canonical-path.js';
import { HttpError } from '../../http/errors.js';
import { refusalUnlessNamed } from '../../http/path-compliance.js';
import {
  type HandlerFunction,
  type HandlerObject,
  NO_HANDLER,
  type ServerRequest,
  type ServerResponse,
} from '../../server/index.js';
import { passesPathGuards } from '../path-guard.js';
import { purposeOf } from '../security/navigation.js';
import { ContentCache } from './content-cache.js';
import { childPath, FileTree, otherUnicodeForms, toCanonicalPath, toTreePath } from './file-tree.js';
import { type Row, sendListing } from './listing.js';
import { MediaTypes } from './media-types.js';
import { STATIC_FILES_RULES, type StaticFilesOptions } from './options.js';
import { originalOf, PrecompressedFiles } from './precompressed.js';
import type { Entry } from './root.js';
import { sendFile } from './send-file.js';

const NAMES_PER_TURN = 64;

/**
 * Serves the files under `root` to GET and HEAD, by `request.pathInContext`, and declines what it does not have.
 *
 * @example
 * new Server({ handler: staticFiles({ root: ['public', 'build'], precompressed: true }) });
 */
export function staticFiles(options: StaticFilesOptions): HandlerObject {
  checkOptions('staticFiles', options, STATIC_FILES_RULES);
  return new StaticFiles(options);
}

/** Each method that answers returns false to decline. */
class StaticFiles extends LifeCycle implements HandlerObject {
  readonly #tree: FileTree;
  readonly #cache: ContentCache;
  readonly #precompressed: PrecompressedFiles | undefined;
  readonly #mediaTypes: MediaTypes;
  readonly #welcomeFiles: readonly string[];
  readonly #fallback: string | undefined;
  readonly #listing: boolean;
  readonly #cacheControl: (path: string) => string | undefined;

  constructor(options: StaticFilesOptions) {
    super();
    const { cacheControl = HttpHeaderValue.NO_CACHE } = options;
    this.#tree = new FileTree(options);
    this.#cache = new ContentCache(options);
    this.#precompressed = options.precompressed ? new PrecompressedFiles(this.#tree, this.#cache) : undefined;
    this.#mediaTypes = new MediaTypes(options.mediaTypes);
    this.#welcomeFiles = options.welcomeFiles ?? ['index.html'];
    this.#fallback = options.fallback?.replace(/^\/?/, '/');
    this.#listing = options.listing ?? false;
    this.#cacheControl = typeof cacheControl === 'function' ? cacheControl : () => cacheControl;
  }

  readonly handle: HandlerFunction = (request, response) => {
    if (request.method !== HttpMethod.GET && request.method !== HttpMethod.HEAD) return false;
    const refusal = refusalUnlessNamed(request, 'staticFiles');
    if (refusal) return declineOrRefuse(response, refusal);
    const path = toTreePath(request.pathInContext || '/');
    const served = path !== undefined && this.#serve(request, response, path);
    const fallback = this.#fallback;
    return fallback ? whenDeclined(served, () => this.#serveFallback(request, response, fallback)) : served;
  };

  protected override async onStart(): Promise<void> {
    for (const root of this.#tree.roots) await root.check();
  }

  protected override onStop(): void {
    this.#cache.clear();
  }

  protected override describe(): string {
    return `staticFiles ${this.#tree.roots.map((root) => root.folder).join(', ')}`;
  }

  async #serve(request: ServerRequest, response: ServerResponse, path: string): Promise<boolean> {
    const entry = (await this.#tree.findTogether(path)) ?? (await this.#tree.findInOtherUnicodeForm(path));
    if (!entry) return false;
    const isFolder = entry.stats.isDirectory();
    const hasSlash = request.path.endsWith('/');
    if (hasSlash && !isFolder) return false;
    if (entry.path !== path) return redirect(request, response, entry, HttpStatus.FOUND);
    if (!isFolder) return this.#serveFile(request, response, entry);

    const welcome = await this.#findWelcome(path);
    if (!welcome && !this.#listing) return false;
    if (!hasSlash) return redirect(request, response, entry, HttpStatus.MOVED_PERMANENTLY);
    if (!welcome) return this.#list(request, response, path);
    const isInPlace = this.#welcomeFiles.some((name) => childPath(path, name) === welcome.path);
    if (isInPlace && isPermitted(request, welcome.path)) return this.#serveFile(request, response, welcome);
    return redirect(request, response, welcome, HttpStatus.FOUND);
  }

  async #serveFallback(request: ServerRequest, response: ServerResponse, path: string): Promise<boolean> {
    response.headers.addCSV(HttpHeader.VARY, HttpHeader.ACCEPT, HttpHeader.SEC_FETCH_MODE);
    if (!isNavigation(request) || !isPermitted(request, path)) return false;
    const entry = await this.#tree.find(path);
    return entry?.stats.isFile() === true && this.#serveFile(request, response, entry);
  }

  async #findWelcome(folder: string): Promise<Entry | undefined> {
    for (const name of this.#welcomeFiles) {
      const entry = await this.#tree.find(childPath(folder, name));
      if (entry?.stats.isFile()) return entry;
    }
    return undefined;
  }

  async #serveFile(request: ServerRequest, response: ServerResponse, file: Entry): Promise<boolean> {
    if (await this.#isGuardedElsewhere(request, file)) return false;
    const found = this.#precompressed && (await this.#precompressed.find(file, request.headers));
    const sibling = found && isPermitted(request, found.entry.target ?? found.entry.path) ? found : undefined;
    const content = await this.#cache.open(sibling?.entry ?? file);
    if (!content) return this.#serveReplacement(request, response, file);
    try {
      const type = await this.#mediaTypes.of(file.path, () => (sibling ? this.#isUtf8(file) : content.isUtf8()));
      const cacheControl = this.#cacheControl(file.path);
      if (this.#precompressed) varyByCoding(response.headers);
      await sendFile(request, response, { content, type, coding: sibling?.coding, cacheControl });
      return true;
    } finally {
      await content.close();
    }
  }

  /** A deployment may have moved a link, and removed its old target, since `gone` was found. */
  async #serveReplacement(request: ServerRequest, response: ServerResponse, gone: Entry): Promise<boolean> {
    const entry = await this.#tree.find(gone.path);
    const isMoved = entry?.path === gone.path && entry.location !== gone.location && entry.stats.isFile();
    return isMoved && this.#serveFile(request, response, entry);
  }

  /** A link that is followed tells all that its target does, and `secret.txt.gz` all that `secret.txt` does. */
  async #isGuardedElsewhere(request: ServerRequest, file: Entry): Promise<boolean> {
    if (file.target !== undefined && !isPermitted(request, file.target)) return true;
    // A path that is itself guarded has come from serveAs(), which is the application's decision.
    if (!isPermitted(request, file.path) && passesGuardsAt(request, file.path)) return true;
    const original = await originalOf(this.#tree, file);
    return original !== undefined && !isPermitted(request, original);
  }

  async #isUtf8(file: Entry): Promise<boolean> {
    const content = await this.#cache.open(file);
    try {
      return (await content?.isUtf8()) ?? true;
    } finally {
      await content?.close();
    }
  }

  async #list(request: ServerRequest, response: ServerResponse, folder: string): Promise<boolean> {
    const rows: Row[] = [];
    // A few at a time, so that a huge folder holds up neither the event loop nor the thread pool.
    for (const [index, name] of [...(await this.#tree.namesIn(folder))].entries()) {
      if (index % NAMES_PER_TURN === 0) await nextTurn();
      if (response.isEnded) return true;
      const path = childPath(folder, name);
      const entry = await this.#tree.find(path).catch(skipForbidden);
      const isShown = entry ? await this.#isListed(request, entry) : name.includes('\ufffd') && !name.startsWith('.');
      if (isShown && isPermitted(request, path)) rows.push({ name, entry });
    }
    sendListing(response, request.uri.decodedPath, folder !== '/', rows);
    return true;
  }

  async #isListed(request: ServerRequest, entry: Entry): Promise<boolean> {
    return isPermitted(request, entry.path) && !(await this.#isGuardedElsewhere(request, entry));
  }
}

/** A later handler may have a route for the path. If none does, the client gets the reason in place of a 404. */
function declineOrRefuse(response: ServerResponse, refusal: HttpError): false {
  response.addErrorRenderer(({ cause }, page) => {
    if (cause !== NO_HANDLER) return false;
    page.status = refusal.status;
    page.headers.put(HttpHeader.CONTENT_TYPE, 'text/plain; charset=utf-8');
    return page.end(`${refusal.message}\n`);
  });
  return false;
}

/** Browsers send Sec-Fetch-Dest only to secure origins. Without it, Accept decides. */
function isNavigation(request: ServerRequest): boolean {
  const isSubresource =
    request.headers.contains(HttpHeader.SEC_FETCH_DEST) &&
    request.headers.get(HttpHeader.SEC_FETCH_MODE) !== 'navigate';
  return !isSubresource && purposeOf(request) === 'page';
}

function skipForbidden(error: unknown): undefined {
  if (error instanceof HttpError) return undefined;
  throw error;
}

/** A constraint counts in whichever Unicode form it is written: nobody can see the difference. */
function isPermitted(request: ServerRequest, path: string): boolean {
  return (
    passesGuardsAt(request, path) && otherUnicodeForms(path).every((spelling) => passesGuardsAt(request, spelling))
  );
}

function passesGuardsAt(request: ServerRequest, path: string): boolean {
  return passesPathGuards(request, request.contextPath + toCanonicalPath(path));
}

/** Sends the client to the one path that `entry` is served at, so that whatever guards that path has its say. */
function redirect(request: ServerRequest, response: ServerResponse, entry: Entry, status: number): true {
  const slash = entry.stats.isDirectory() && entry.path !== '/' ? '/' : '';
  const query = request.uri.query === undefined ? '' : `?${request.uri.query}`;
  response.status = status;
  response.headers.put(
    HttpHeader.LOCATION,
    encodePath(request.contextPath + toCanonicalPath(entry.path)) + slash + query,
  );
  response.end();
  return true;
}
