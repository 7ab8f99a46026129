/** What a field means to a message. Each pseudo-header has a bit of its own. */
export enum FieldKind {
  REGULAR = 0,
  METHOD = 1,
  SCHEME = 2,
  AUTHORITY = 4,
  PATH = 8,
  PROTOCOL = 16,
  STATUS = 32,
  COOKIE = 64,
  CONTENT_LENGTH = 128,
  HOST = 256,
  EXPECT = 512,
}
