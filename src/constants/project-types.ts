// biome-ignore-all lint/suspicious/noEmptyInterface: a project's generated code adds the members.

/**
 * A member that a project's spec adds to one of Pierhead's enums. It is accepted wherever `Enum` is, and can be compared
 * with it. At run time it is just `Value`: the property exists only in the type.
 */
export type ProjectMember<Enum, Value> = Enum & { readonly '~value': Value };

/** The literal value of an enum member, whether built-in or a project's. */
export type MemberValue<Member> = Member extends { readonly '~value': infer Value } ? Value : Member;

/**
 * The `type` of each of a project's headers, by its name in lower case. Where a shape gives it another type, that is
 * `{ read, written }`. Generated code adds the members.
 */
export interface ProjectHeaderTypes {}

/** The `type` of each payload field of a project's frames, by frame type and field name. Generated code adds the members. */
export interface ProjectFrames {}

/** A project's HTTP/2 settings, by their names in camel case. Generated code adds the members. */
export interface ProjectSettings {}

/** As `ProjectFrames`, for HTTP/3. */
export interface ProjectHttp3Frames {}

/** As `ProjectSettings`, for HTTP/3. */
export interface ProjectHttp3Settings {}

/**
 * A project's pool strategies, by name. Each has `options`, which a pool is given, and `resolved`, which the
 * implementation gets with the defaults filled in. Generated code adds the members.
 */
export interface ProjectPoolStrategies {}
