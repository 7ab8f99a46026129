import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { isWithin } from '../../http/uri-reference.js';
import type { HandlerFunction, ServerRequest, ServerResponse } from '../../server/index.js';
import { markPersonal } from '../personal-responses.js';
import { methodReadings, type PathReading, pathReadings, toReading } from '../request-readings.js';
import { admits, type Constraints, type Requirement } from './constraints.js';
import { hasForm, refuseFormOverride } from './form-override.js';
import type { Identity } from './identity.js';
import type { Realm } from './realm.js';

/** Applies the constraints to one request. A router further on may read it in another way, so every reading must pass. */
export class AccessCheck {
  readonly #constraints: Constraints;
  readonly #identity: Identity;
  /** As it entered `security()`. */
  readonly #request: ServerRequest;
  readonly #realm: Realm;

  constructor(constraints: Constraints, identity: Identity, request: ServerRequest, realm: Realm) {
    this.#constraints = constraints;
    this.#identity = identity;
    this.#request = request;
    this.#realm = realm;
  }

  allows(path: string): boolean {
    const { contextPath } = this.#request;
    if (!isWithin(path, contextPath)) return false;
    const readings = [toReading(path.slice(contextPath.length) || '/')];
    return this.#isMet(this.#requirementsOf(this.#methodsOf(this.#request), readings));
  }

  enforce(request: ServerRequest, response: ServerResponse, next: HandlerFunction): unknown {
    const readings = pathReadings(request, this.#request.contextPath);
    const requirements = this.#requirementsOf(this.#methodsOf(request), readings);
    if (!request.isSecure && requirements.some(({ secure }) => secure)) {
      return response.sendError(HttpStatus.FORBIDDEN, 'This needs HTTPS');
    }
    if (requirements.some(({ allow }) => allow === 'nobody')) return response.sendError(HttpStatus.FORBIDDEN);
    if (this.#isMet(requirements)) return this.#checkForm(readings, request, response, next);
    return this.#identity.user().then((user) => {
      if (!user) return this.#realm.challenge(this.#request, response);
      const unmet = requirements.find((each) => !admits(each, user));
      if (!unmet) return this.#checkForm(readings, request, response, next);
      const { method } = this.#identity;
      if (method?.forbid) return method.forbid(this.#request, response, [unmet.allow].flat());
      return response.sendError(HttpStatus.FORBIDDEN, 'You do not have the required role');
    });
  }

  /** A form can name another method too. */
  #checkForm(
    readings: PathReading[] | undefined,
    request: ServerRequest,
    response: ServerResponse,
    next: HandlerFunction,
  ): unknown {
    const { methods } = this.#constraints;
    const forbidden = (): string[] =>
      methods.filter((method) => !this.#isMet(this.#requirementsOf([method], readings)));
    if (methods.length === 0 || !hasForm(request) || forbidden().length === 0) return next(request, response);
    return this.#identity.user().then(() => {
      const forUser = forbidden();
      return forUser.length === 0 ? next(request, response) : refuseFormOverride(forUser, request, response, next);
    });
  }

  #methodsOf(request: ServerRequest): string[] {
    return this.#constraints.methods.length === 0 ? [request.method] : methodReadings(request);
  }

  #requirementsOf(methods: readonly string[], readings: readonly PathReading[] | undefined): Requirement[] {
    const requirements: Requirement[] = [];
    for (const method of methods) {
      for (const reading of readings ?? [undefined]) {
        const isLoginPage = reading !== undefined && reading.path === this.#realm.form?.page && isForLoginPage(method);
        for (const found of this.#constraints.find(method, reading)) {
          requirements.push(isLoginPage ? { allow: 'anyone', secure: found.secure } : found);
        }
      }
    }
    return requirements;
  }

  #isMet(requirements: readonly Requirement[]): boolean {
    const { isSecure } = this.#request;
    if (requirements.some(({ allow }) => allow !== 'anyone')) markPersonal(this.#request);
    return requirements.every((each) => (isSecure || !each.secure) && admits(each, this.#identity.knownUser));
  }
}

export function isForLoginPage(method: string): boolean {
  return method === HttpMethod.GET || method === HttpMethod.HEAD || method === HttpMethod.POST;
}
